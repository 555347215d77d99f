"""A user's agent, channel or objective with no name to load it by, packed for another process.

What is defined in a notebook or a script goes whole. What a fresh Python can import goes by name.
"""

import contextlib
import hashlib
import io
import pickle
import re
import sys
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle

from uav_bench.entrants.neighbours import CLAIMS
from uav_bench.entrants.plugins import describe
from uav_env import InputError, rehearsal

_CLASS_ID = re.compile("[0-9a-f]{32}")  # cloudpickle draws one for each class that it sends


@dataclass(frozen=True)
class Packed:
    name: str  # as module:object, for messages
    content: bytes = field(repr=False, compare=False)
    digest: str  # of its code and state, and the same after a restart

    @classmethod
    def of(cls, thing: Any) -> Self:
        kind = thing if hasattr(thing, "__name__") else type(thing)
        try:
            content, essence = _Packer.dumps(thing), _Essence.dumps(thing)
        except Exception as error:
            raise InputError(
                f"{name_of(thing)} cannot be sent to a worker ({type(error).__name__}: {error}). "
                "Give a class or function that makes it, and open files or locks in there"
            ) from error
        name = f"{getattr(kind, '__module__', '')}:{name_of(thing)}"
        return cls(name, content, hashlib.sha256(essence).hexdigest())

    @rehearsal.deeper()
    def load(self) -> Any:
        """A fresh copy."""
        CLAIMS.release()
        try:
            return pickle.loads(self.content)
        except Exception as error:
            raise InputError(f"a worker cannot load {self.name}: {describe(error)}") from error


def name_of(thing: Any) -> str:
    """A name as it is; a class or function by its own, and any other object by its class's."""
    return thing if isinstance(thing, str) else getattr(thing, "__name__", type(thing).__name__)


class _Packer(cloudpickle.Pickler):
    """Also sends the code of modules that a worker would not find, as of files run by path."""

    @classmethod
    def dumps(cls, thing: Any) -> bytes:
        packer = cls(file := io.BytesIO())
        packer.seen = set(cloudpickle.list_registry_pickle_by_value())
        with contextlib.ExitStack() as packer.cleanup:
            packer.dump(thing)
        return file.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        name = thing.__module__ if isinstance(thing, type | FunctionType) else None
        if name not in self.seen and (module := sys.modules.get(name or "")) is not None:
            self.seen.add(name)
            if not _can_be_imported(module):
                cloudpickle.register_pickle_by_value(module)
                self.cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(thing)


class _Essence(_Packer):
    """A pickle that cannot be loaded, as it lacks all that changes from one Python to the next."""

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) is str:  # or it would matter which equal strings are one object
            return [bytearray(thing, errors="surrogatepass", encoding="utf-8")]
        if type(thing) in (set, frozenset) and all(type(each) is str for each in thing):
            return sorted(thing)
        return None

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # a cell's file is named after the kernel's process
            names = (thing.co_names, thing.co_varnames, thing.co_freevars, thing.co_argcount)
            return tuple, ([thing.co_code, thing.co_exceptiontable, thing.co_consts, *names],)
        if (torch := sys.modules.get("torch")) and isinstance(thing, torch.TypedStorage):
            flat = torch.empty(0, dtype=torch.uint8).set_(thing._untyped_storage.cpu())
            return tuple, ([str(thing.dtype), flat.numpy().tobytes()],)  # not its address
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented:
            make, arguments, *rest = reduced
            kept = (a for a in arguments if not (isinstance(a, str) and _CLASS_ID.fullmatch(a)))
            if rest:  # the class's own dict, to which Python 3.13 adds its line in the file
                rest[0][0].pop("__firstlineno__", None)
            return make, tuple(kept), *rest
        return reduced


def _can_be_imported(module: ModuleType) -> bool:
    """Whether a fresh Python with our path would find this very module."""
    if (file := getattr(module, "__file__", None)) is None or module.__name__ == "__main__":
        return True  # built in; and cloudpickle sends __main__ itself
    if not file.endswith(".py"):
        return True  # compiled code cannot be sent
    top, *below = module.__name__.split(".")
    specs = (each.find_spec(top, None) for each in sys.meta_path if hasattr(each, "find_spec"))
    spec = next(filter(None, specs), None)
    if spec is None or not below:
        return spec is not None and spec.origin in (file, "frozen")
    return spec.submodule_search_locations is not None
