"""Writing files so that a failure or a kill leaves the earlier version whole."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from uav_env.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{secrets.token_hex(6)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Raise now if the file (or folder) `path` could not be written after a long run."""
    target = Path(path).absolute()
    try:
        if target.exists() and not (target.is_dir() if folder else target.is_file()):
            raise InputError(f"cannot write {path}: it is not a {'folder' if folder else 'file'}")
        places = [target, *target.parents] if folder else target.parents
        with tempfile.TemporaryFile(dir=next(place for place in places if place.exists())) as file:
            file.write(b"?")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
