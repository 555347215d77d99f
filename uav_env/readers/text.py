"""From a path to bytes, and from bytes to text in whatever encoding they were saved."""

import codecs
import contextlib
import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from uav_env.errors import InputError
from uav_env.files import PathLike
from uav_env.readers.sizes import check_limit

MARKS = {  # UTF-32 first, since its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)]
CODE_PAGES.append("gbk")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file, or a place in one, in front of the block's input errors."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def excerpt(item: object) -> str:
    """Enough of a value to find it by, on one line."""
    text = repr(item)
    return text if len(text) <= 60 else text[:57] + "..."


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The whole of a file that is neither empty nor too large."""
    try:
        with Path(path).open("rb") as file:
            check_limit("bytes", os.fstat(file.fileno()).st_size, max_bytes)
            data = io.BytesIO()
            while chunk := file.read(1 << 20):  # a pipe does not tell its size
                data.write(chunk)
                check_limit("bytes", data.tell(), max_bytes)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if not data.tell():
        raise InputError("the file is empty")
    return data.getvalue()


def decode(data: bytes, clues: Sequence[str] = ()) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, with "\\n" for every line end.

    `clues` are words that tell the code page, if the text has them near its top.
    """
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in (head := data[:4096]):
        # UTF-16 without a mark: the high bytes of digits and separators are zero.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if head.count(0) < len(head) / 8:
            raise InputError("it is not text: it has zero bytes")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"it is not text, or is broken at byte {error.start}") from None
        text = _from_code_page(data.removeprefix(codecs.BOM_UTF8), clues)
    if "\0" in text:
        raise InputError("it is not text: it has zero bytes")
    # A Ctrl-Z ends some DOS files.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _from_code_page(data: bytes, clues: Sequence[str]) -> str:
    """All these pages agree on digits and separators, so a wrong guess only misspells words."""
    import charset_normalizer

    mixed = data.decode(errors="surrogateescape")
    strays = len(mixed) - len(data.decode(errors="ignore"))
    if 2 * strays <= len(mixed) - len(data.decode("ascii", errors="ignore")):
        return mixed.translate(_STRAY_BYTES)  # UTF-8 that was edited in a Western code page
    for page in CODE_PAGES:
        top = data[:4096].decode(page, errors="replace").casefold()
        if sum(clue in top for clue in clues) >= 2:
            return data.decode(page, errors="backslashreplace")
    sample = data if len(data) < 100_000 else data[:100_000].rpartition(b"\n")[0]
    matches = charset_normalizer.from_bytes(sample, cp_isolation=CODE_PAGES)
    # Short texts fit many pages equally well; then the commonest is the best bet.
    fitting = [
        page
        for match in matches
        if match.chaos <= matches[0].chaos
        for page in match.could_be_from_charset
    ]
    for page in [*(page for page in CODE_PAGES if page in fitting), "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode(page)
    return data.decode("latin-1")
