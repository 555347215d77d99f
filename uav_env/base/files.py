"""Writing files so that a failure or a kill leaves the earlier version whole."""

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeAlias

from uav_env.base.errors import HeldOpenError, InputError

PathLike: TypeAlias = str | os.PathLike[str]

WAITS_S = (0.01, 0.03, 0.1, 0.3, 0.6)  # for a virus scanner or a reader to let go of a file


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
            _replace(draft, target, path)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def write_each(*writers: Callable[[], object]) -> None:
    """Call every writer, so that a file which is held open costs no other, and then raise."""
    held = []
    for write in writers:
        try:
            write()
        except HeldOpenError as error:
            held.append(str(error))
    if held:
        raise HeldOpenError("; ".join(held))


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
        # A trial in a folder of its own finds bad names too, and leaves nothing behind.
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=nearest) as scratch:
            trial = Path(scratch, target.relative_to(nearest), "trial" if folder else "")
            trial.parent.mkdir(parents=True, exist_ok=True)
            trial.write_bytes(bytes(4096))  # a smaller file may fit in a full disk's index


def check_suffix(path: PathLike, suffix: str) -> None:
    """Raise if the name of a file that is written as `suffix` promises another format."""
    if Path(path).suffix.lower() not in (suffix, ""):
        raise InputError(f"cannot write {path}: its name must end in {suffix}, which is its format")


def _replace(draft: Path, target: Path, path: PathLike) -> None:
    """Windows replaces no file that is open. If it stays so, the new content is kept beside it."""
    for wait_s in (0, *WAITS_S):
        time.sleep(wait_s)
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            break
    else:
        spare = draft.replace(_spare(target))
        raise HeldOpenError(
            f"cannot write {path}: another program may have it open. "
            f"Its new content is in {spare.name}, beside it"
        )
    with contextlib.suppress(OSError):
        _spare(target).unlink()


def _spare(target: Path) -> Path:
    return target.with_name(f"{target.stem}.while-open{target.suffix}")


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
