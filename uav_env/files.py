"""Writing files so that a failure or a kill leaves the earlier version whole."""

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from uav_env.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft path with the same suffix, which replaces `path` if the block succeeds."""
    with _writing(path):
        target = _target(path, folder=False)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".draft-{secrets.token_hex(6)}{target.suffix}")
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):  # a new file, or a disk that keeps no modes
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def file_digest(path: PathLike) -> str:
    """The digest of a file, or "" if it cannot be read."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Raise now if the file (or folder) `path` could not be written after a long run."""
    with _writing(path):
        target = _target(path, folder)
        places = [target, *target.parents] if folder else target.parents
        nearest = next(place for place in places if place.exists())
        # A rehearsal in a folder of its own finds bad names too, and leaves nothing behind.
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=nearest) as stage:
            trial = Path(stage, target.relative_to(nearest), "trial" if folder else "")
            trial.parent.mkdir(parents=True, exist_ok=True)
            trial.write_bytes(bytes(4096))  # a smaller file may fit in a full disk's index


def _target(path: PathLike, folder: bool) -> Path:
    """Where links lead. A rename would replace a device or a read-only file without a word."""
    target, kind = Path(os.path.realpath(path)), "folder" if folder else "file"
    if Path(path).exists():
        if not (target.is_dir() if folder else target.is_file()):
            raise InputError(f"cannot write {path}: it is not a {kind}")
        if not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    return target


@contextlib.contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
