"""From a path to bytes, and from bytes to text in whatever encoding they were saved."""

import codecs
import contextlib
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from uav_env.errors import InputError
from uav_env.files import PathLike
from uav_env.readers.sizes import MAX_LINE_CHARACTERS, check_limit

MARKS = {  # UTF-32 first, since its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)]
CODE_PAGES.append("gbk")
BLOCK_CHARACTERS = 200_000
_UNDECODED = re.compile("[\udc80-\udcff]")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file, or a place in one, in front of the block's input errors, unless it is None."""
    try:
        yield
    except InputError as error:
        if place is None:
            raise
        raise type(error)(f"{place}: {error}") from None


def excerpt(item: object) -> str:
    """Enough of a value to find it by, on one line."""
    text = repr(item)
    return text if len(text) <= 60 else text[:57] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@contextlib.contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    try:
        with Path(path).open("rb") as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The whole of a file that is neither empty nor too large."""
    with opened(path) as file:
        check_limit("bytes", os.fstat(file.fileno()).st_size, max_bytes)
        data = io.BytesIO()
        while chunk := file.read(1 << 20):  # a pipe does not tell its size
            data.write(chunk)
            check_limit("bytes", data.tell(), max_bytes)
    if not data.tell():
        raise InputError("the file is empty")
    return data.getvalue()


def decode(data: bytes, clues: Sequence[str] = ()) -> str:
    return "".join(blocks_of(io.BytesIO(data), clues))


def blocks_of(file: BinaryIO, clues: Sequence[str] = ()) -> Iterator[str]:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, some lines at a time.

    Every line ends in "\\n". `clues` are words that tell the code page, if they are near the top.
    """
    encoding, page = _encoding(file.read(4096)), None
    file.seek(0)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    with io.TextIOWrapper(file, encoding, errors) as text:
        try:
            while block := text.read(BLOCK_CHARACTERS) + text.readline(MAX_LINE_CHARACTERS + 1):
                block = block.lstrip("\ufeff").removesuffix("\x1a")  # a Ctrl-Z ends some DOS files
                if "\0" in block:
                    raise InputError("it is not text: it has zero bytes")
                if not block.isascii() and _UNDECODED.search(block):
                    data = block.encode(errors=errors)
                    page = page or _code_page(data, clues)
                    block = data.decode(page, "backslashreplace") if page else block
                    block = block.translate(_STRAY_BYTES)
                yield block
        except UnicodeError:
            raise InputError(f"it is not text, or is broken {encoding.upper()}") from None


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    lines = (line for block in blocks for line in io.StringIO(block))
    for number, line in enumerate(lines, start=1):
        if len(line) > MAX_LINE_CHARACTERS:
            check_limit(f"characters in row {number}", len(line), MAX_LINE_CHARACTERS)
        yield line


def _encoding(head: bytes) -> str:
    encoding = next((name for mark, name in MARKS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) >= len(head) / 8 > 0:
        # UTF-16 without a mark: the high bytes of digits and separators are zero.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _code_page(data: bytes, clues: Sequence[str]) -> str | None:
    """All these pages agree on digits and separators, so a wrong guess only misspells words."""
    import charset_normalizer

    mixed = data.decode(errors="surrogateescape")
    strays = len(mixed) - len(data.decode(errors="ignore"))
    if 2 * strays <= len(mixed) - len(data.decode("ascii", errors="ignore")):
        return None  # UTF-8 that was edited in a Western code page
    for page in CODE_PAGES:
        top = data[:4096].decode(page, errors="replace").casefold()
        if sum(clue in top for clue in clues) >= 2:
            return page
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
            data.decode(page)
            return page
    return "latin-1"
