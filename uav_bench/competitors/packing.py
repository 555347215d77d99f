"""Sending an object to another process as it is in memory, with any patches to its code.

A plain pickle names a module, which the other process reads from disk. Here that process imports
each of the user's modules too, and then takes over this one's functions, classes and variables.
"""

import contextlib
import dis
import importlib
import io
import os
import pickle
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from uav_bench.competitors.neighbours import LIBRARY_FOLDERS, OURS

CONSTANTS = (bool, int, float, complex, str, type(None))


class Packer(cloudpickle.Pickler):
    """Writes the object, and then each (module or class, name, value) that its code may use."""

    def __init__(self, file: io.BytesIO, package: str) -> None:
        super().__init__(file)
        self._patchable = {*OURS, package}  # installed packages whose patches are sent too
        self._seen: set[int] = set()
        self._references: dict[int, tuple[str, str]] = {}  # what goes by name, by its id
        self._names: set[str] = set()  # that the code which is sent mentions
        self._unsent: list[tuple[object, str, Any]] = []
        self._cleanup = contextlib.ExitStack()

    @classmethod
    def dumps(cls, thing: Any) -> bytes:
        kind = thing if isinstance(thing, type | FunctionType) else type(thing)
        packer = cls(file := io.BytesIO(), _package(kind.__module__))
        with packer._cleanup:
            packer.dump(thing)
            while variables := packer._take_needed():  # which may bring more code
                packer.dump(variables)
            packer.dump(None)
        return file.getvalue()

    def persistent_id(self, thing: Any) -> Any:
        """Pickle shows this every object first."""
        if isinstance(thing, ModuleType):
            self._meet_module(thing)
        elif isinstance(thing, CodeType):
            self._names.update(thing.co_names)
            for module in _imported_by(thing):
                self._meet_module(module)
        elif isinstance(thing, type):
            for kind in thing.__mro__:
                self._meet_class(kind)
        elif callable(thing):
            self._meet_function(thing)
        return self._references.get(id(thing))

    def _take_needed(self) -> list[tuple[object, str, Any]]:
        needed = [each for each in self._unsent if each[1] in self._names]
        self._unsent = [each for each in self._unsent if each[1] not in self._names]
        return needed

    def _send(self, owner: object, variables: dict[str, Any]) -> None:
        self._names.update(variables)
        self._unsent += [(owner, name, item) for name, item in variables.items()]

    def _meet_function(self, function: Any) -> None:
        module = _module_of(function)
        self._meet_module(module)
        if module is not None and _is_users(module):
            self._names.add(getattr(function, "__name__", ""))
            # A wrapper such as `lru_cache`'s goes by name, which would hide what it uses.
            code = getattr(getattr(function, "__wrapped__", None), "__code__", None)
            self._names.update(code.co_names if code else ())

    def _meet_class(self, kind: type) -> None:
        if id(kind) in self._seen:
            return
        self._seen.add(id(kind))
        self._meet_function(kind)
        if (module := _module_of(kind)) is not None and self._is_patchable(module):
            self._send(kind, _patches(kind))

    def _meet_module(self, module: ModuleType | None) -> None:
        if module is None or id(module) in self._seen:
            return
        self._seen.add(id(module))
        if self._is_patchable(module):
            self._send(module, _patches(module))
        if not _is_users(module):
            return
        name, variables = module.__name__, vars(module)
        if name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        if _can_be_imported(module):
            self._references |= {id(module): ("module", name), id(variables): ("globals", name)}
            self.globals_ref[id(variables)] = variables  # which its functions then share
            public = {key: item for key, item in variables.items() if not key.startswith("__")}
            self._unsent += [(module, key, item) for key, item in public.items()]
            # Settings may be read by a name that is worked out, as with `getattr`.
            self._names.update(key for key, item in public.items() if _is_plain_data(item))

    def _is_patchable(self, module: ModuleType) -> bool:
        return _package(module.__name__) in self._patchable and _is_installed(module)


def unpacked(content: bytes) -> Any:
    """A fresh copy of what `Packer.dumps` was given."""
    unpacker = _Unpacker(io.BytesIO(content))
    thing = unpacker.load()
    for variables in iter(unpacker.load, None):
        for owner, name, item in variables:
            setattr(owner, name, item)
    return thing


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, reference: tuple[str, str]) -> Any:
        kind, name = reference
        module = importlib.import_module(name)
        return module if kind == "module" else vars(module)


def _patches(owner: type | ModuleType) -> dict[str, Any]:
    """What a user may have set on installed code: public constants, and custom functions."""
    found = {}
    for name, item in vars(owner).items():
        if isinstance(item, FunctionType):
            home = sys.modules.get(item.__globals__.get("__name__", ""))
            is_patch = home is not None and (home.__name__ == "__main__" or _is_users(home))
        else:
            is_patch = type(item) in CONSTANTS and not name.startswith("_")
        if is_patch:
            found[name] = item
    return found


def _imported_by(code: CodeType) -> list[ModuleType]:
    """The loaded modules that a function may import as it runs."""
    if not any(step.opname == "IMPORT_NAME" for step in dis.get_instructions(code)):
        return []
    words = {word for name in code.co_names for word in name.split(".")}
    named = (item for name, item in list(sys.modules.items()) if name.split(".")[-1] in words)
    return [module for module in named if isinstance(module, ModuleType) and _is_users(module)]


def _is_plain_data(item: Any) -> bool:
    if type(item) is dict:
        return _is_plain_data(list(item.items()))
    if type(item) in (list, tuple):
        return all(map(_is_plain_data, item))
    return type(item) in CONSTANTS


def _module_of(thing: Any) -> ModuleType | None:
    name = getattr(thing, "__module__", None)
    return sys.modules.get(name) if isinstance(name, str) else None


def _package(module_name: str) -> str:
    return module_name.partition(".")[0]


def _is_installed(module: ModuleType) -> bool:
    path = os.path.realpath(vars(module).get("__file__") or "")
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return _package(module.__name__) in OURS or in_packages


def _is_users(module: ModuleType) -> bool:
    """Whether it is a Python file of the user's. Cloudpickle itself sends all of `__main__`."""
    file = vars(module).get("__file__") or ""
    if module.__name__ == "__main__" or not file.endswith(".py") or _is_installed(module):
        return False
    return not os.path.realpath(file).startswith(LIBRARY_FOLDERS)


def _can_be_imported(module: ModuleType) -> bool:
    """Whether a fresh Python with our path would find this very module."""
    top, *below = module.__name__.split(".")
    specs = (each.find_spec(top, None) for each in sys.meta_path if hasattr(each, "find_spec"))
    spec = next(filter(None, specs), None)
    if spec is None or not below:
        return spec is not None and spec.origin == module.__file__
    return spec.submodule_search_locations is not None
