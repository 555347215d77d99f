"""Which files a user's code reads: its helper modules and weights are part of the agent too."""

import os
import sys
from pathlib import Path
from typing import Any

from uav_bench.entrants.neighbours import LIBRARY_FOLDERS, OURS
from uav_bench.runner.jobs import HOME, Code
from uav_env.files import file_digest


class Reads:
    """Watches this process for modules and files from outside the installed libraries."""

    def __init__(self, scratch: Path) -> None:
        libraries: list[str | Path] = [
            *LIBRARY_FOLDERS,
            *(HOME / package for package in OURS),
            *(scratch, "/proc", "/sys", "/dev", "/etc", "/usr/share"),
        ]
        self._ignored = tuple(os.path.realpath(folder) + os.sep for folder in libraries)
        self._watched: set[Code] = set()
        self._read: set[str] = set()
        self._written: set[str] = set()
        self._digests: dict[str, str | None] = {}

    def watch(self, code: Code) -> None:
        """Begin, before `code` is loaded. Built-in agents alone need no watching."""
        if not self._watched:
            sys.addaudithook(self._audit)
        self._watched.add(code)

    def digests(self) -> dict[str, str]:
        """Each file as it was when first seen. One that was also written is no input."""
        if not self._watched:
            return {}
        packages = {code.name.replace(":", ".").partition(".")[0] for code in self._watched}
        for name, module in list(sys.modules.items()):
            if isinstance(path := getattr(module, "__dict__", {}).get("__file__"), str):
                self._note(path, installed_too=name.partition(".")[0] in packages)
        for path in list(self._read):
            self._note(path)
        known = self._written | {code.path for code in self._watched}  # the job's key has these
        return {p: d for p, d in self._digests.items() if d is not None and p not in known}

    def _note(self, path: str, installed_too: bool = False) -> None:
        if path not in self._digests:
            is_library = os.path.realpath(path).startswith(self._ignored)
            is_cache = "__pycache__" in path or ".dist-info" in path or ".egg-info" in path
            # A file that is missing counts, as it may appear; a pipe or a folder does not.
            is_special = Path(path).exists() and not Path(path).is_file()
            skip = is_cache or is_special or (is_library and not installed_too)
            self._digests[path] = None if skip else file_digest(path)

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
            path = str(Path(os.fsdecode(arguments[0])).absolute())
            writes = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            (self._written if writes else self._read).add(path)
