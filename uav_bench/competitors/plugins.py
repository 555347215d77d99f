"""Custom code, named as `file.py:object` or `module:object`."""

import hashlib
import importlib
import importlib.util
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from uav_bench.competitors import neighbours
from uav_env import Agent, InputError
from uav_env.base import seed_isolation
from uav_env.base.errors import accepts, unknown

AGENT_METHODS = {"reset": ("scenario", "seed"), "act": ("observation", "info")}
# What else a user may write, with the arguments that it may be called with.
FUNCTIONS: dict[str, list[tuple[str, ...]]] = {
    "channel": [("links",)],
    "objective": [("rates", "energy_j"), ("outcome",)],
    "reward": [("transition",)],
}
MODULE_PREFIX = "uav_plugin_"
USER_MODULES = (MODULE_PREFIX, "__main__")


def is_plugin(name: str) -> bool:
    """Whether a name has the form of one, or is a Python file that lacks only its `:object`."""
    place, _, attribute = name.rpartition(":")
    return name.endswith(".py") or (bool(place) and attribute.isidentifier())


def is_custom(choice: Any) -> bool:
    """Whether a channel or an objective is the user's code, and not the name of one of ours."""
    return callable(choice) or (isinstance(choice, str) and is_plugin(choice))


def goes_by_path(name: str) -> bool:
    """Whether a plugin is a file. A module in the working folder is, so it may be `agents`."""
    place = name.rpartition(":")[0]
    return place.endswith(".py") or (place.isidentifier() and Path(f"{place}.py").is_file())


def source_of(name: str) -> Path:
    """The file that defines a plugin."""
    place, _, attribute = name.rpartition(":")
    if name.endswith(".py") or not attribute:
        raise InputError(f"{name}: add the name of the object in this file, as in {name}:Mine")
    if goes_by_path(name):
        if not (path := Path(place.removesuffix(".py") + ".py")).is_file():
            raise InputError(f"{place}: no such file")
        return path.parent.resolve() / path.name
    neighbours.CLAIMS.release()
    neighbours.search_last(Path.cwd())
    try:
        spec = importlib.util.find_spec(place)
    except ModuleNotFoundError:
        spec = None
    except Exception as error:  # finding a submodule runs its package
        raise InputError(f"{name}: {describe(error)}") from error
    if spec is None or spec.origin is None:
        raise InputError(f"{name}: there is no module {place!r}")
    return Path(spec.origin)


def is_factory(thing: Any) -> bool:
    """Whether it is a class or function that makes an agent, and not an agent itself."""
    return inspect.isclass(thing) or (callable(thing) and not hasattr(thing, "act"))


def as_agent(name: str, agent: Any) -> Agent:
    """The agent that an object is, or that a class or function makes."""
    if is_factory(agent):
        agent = _call(name, agent)
    if missing := [part for part in ("env_id", "reset", "act") if not hasattr(agent, part)]:
        raise InputError(f"{name} is not an agent: it has no {' and no '.join(missing)}")
    for method, arguments in AGENT_METHODS.items():
        if not accepts(getattr(agent, method), *arguments):
            raise InputError(f"{name} must have {method}(self, {', '.join(arguments)})")
    return agent


def as_function(role: str, name: str, given: Any) -> Any:
    """The channel, objective or reward that an object is, or that a class makes."""
    function = _call(name, given) if inspect.isclass(given) else given
    if not (callable(function) and any(accepts(function, *form) for form in FUNCTIONS[role])):
        forms = " or ".join(f"({', '.join(form)})" for form in FUNCTIONS[role])
        raise InputError(f"{name} is not a valid {role}: it must take {forms}")
    return function


def load_function(role: str, name: str | None) -> Any:
    """The channel, objective or reward that a name stands for, if there is a name."""
    return None if name is None else as_function(role, name, load_object(name))


def describe(error: BaseException) -> str:
    """An exception on one line, with its last place in a user's code, or else anywhere."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    steps = list(traceback.walk_tb(error.__traceback__))
    users = [s for s in steps if s[0].f_globals.get("__name__", "").startswith(USER_MODULES)]
    if not steps or isinstance(error, SyntaxError):  # which names its own place
        return text
    frame, line = (users or steps)[-1]
    return f"{text} ({Path(frame.f_code.co_filename).name}, line {line})"


@seed_isolation.deeper()
def load_object(name: str) -> Any:
    """What the name stands for, as the user's code defines it."""
    source = source_of(name)
    place, _, attribute = name.rpartition(":")
    try:
        module = _import_file(source) if goes_by_path(name) else importlib.import_module(place)
    except Exception as error:
        raise InputError(f"cannot load {place}: {describe(error)}") from error
    if not hasattr(module, attribute):
        public = (key for key in vars(module) if not key.startswith("_"))
        raise InputError(f"{place}: {unknown('object', attribute, public)}")
    return getattr(module, attribute)


def _import_file(source: Path) -> ModuleType:
    """Run a file once, under a name of its own, so that it may be called `agents.py`."""
    code = source.read_bytes()
    name = f"{MODULE_PREFIX}{hashlib.sha256(bytes(source) + code).hexdigest()[:16]}"
    neighbours.prefer(source.parent)
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(source)
        try:  # compiled here, as a .pyc would miss an edit made within the same second
            exec(compile(code, source, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@seed_isolation.deeper()
def _call(name: str, factory: Any) -> Any:
    if not accepts(factory):
        raise InputError(f"cannot make {name} with no arguments")
    return factory()
