"""What a user's file means by `import model`: its own neighbour, unless a library has the name."""

import importlib.util
import os
import site
import sys
import sysconfig
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

OURS = ("uav_env", "baselines", "agents", "uav_bench")
LIBRARY_FOLDERS = tuple(
    os.path.realpath(folder) + os.sep
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
)


class _Finder:
    """An import finder for names that two of a user's folders have. The last to claim one wins."""

    def __init__(self) -> None:
        self.specs: dict[str, ModuleSpec] = {}

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.specs.get(fullname)

    def add(self, spec: ModuleSpec) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        self.specs[spec.name] = spec
        _forget(spec.name)

    def release(self) -> None:
        """Before loading what goes by Python's own path."""
        while self.specs:
            _forget(self.specs.popitem()[0])


CLAIMS = _Finder()


def search_last(folder: Path) -> None:
    """Let a folder's modules be imported, without their hiding an installed package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def prefer(folder: Path) -> None:
    """The same, but they do hide the modules of the user's other folders."""
    search_last(folder)
    names = {entry.name.partition(".")[0] for entry in folder.glob("*")}
    for name in names - {*OURS, *sys.stdlib_module_names, "__main__", ""}:
        local = PathFinder.find_spec(name, [str(folder)])
        if local is None or (other := _found_now(name)) is None:
            continue
        place = os.path.realpath(_places(other)[0])
        if place == os.path.realpath(_places(local)[0]) or place.startswith(LIBRARY_FOLDERS):
            continue
        if local.origin is None:  # a folder with no __init__.py, which may hold only data
            if other.origin is not None:
                continue
            local.submodule_search_locations = list(
                dict.fromkeys([*_places(local), *_places(other)])
            )
        CLAIMS.add(local)


def _forget(package: str) -> None:
    """Free a name. Code that has imported its modules keeps them."""
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        del sys.modules[name]


def _found_now(name: str) -> ModuleSpec | None:
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # a module that was made by hand
        return None
    return spec if spec is not None and _places(spec) else None


def _places(spec: ModuleSpec) -> list[str]:
    return [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
