"""The blocks of an OpenStreetMap PBF file, which are measured before GDAL unpacks them."""

from collections.abc import Iterator

from uav_env.base.errors import InputError
from uav_env.base.sizes import MAX_FILE_BYTES, check_limit

DAMAGED = "it is cut short or damaged"


def is_pbf(data: bytes) -> bool:
    return data.startswith(b"\0\0") and data.startswith(b"\x0a\x09OSMHeader", 4)


def check_size(data: bytes) -> None:
    unpacked_bytes = 0
    for size in _block_sizes(data):
        unpacked_bytes += size
        check_limit("unpacked bytes", unpacked_bytes, MAX_FILE_BYTES)


def _block_sizes(data: bytes) -> Iterator[int]:
    """How many bytes each block of a PBF file unpacks to. GDAL unpacks no more than it says."""
    start = 0
    while start < len(data):
        header_start = start + 4
        block_start = header_start + int.from_bytes(data[start:header_start], "big")
        size = _numbers(data, header_start, block_start).get(3, 0)  # BlobHeader.datasize
        start = block_start + size
        if not size or start > len(data):
            raise InputError(DAMAGED)
        # Blob.raw_size. Each block counts for a little, so that millions are not walked through.
        yield max(_numbers(data, block_start, start).get(2, 0), size, 1000)


def _numbers(data: bytes, start: int, end: int) -> dict[int, int]:
    """The whole numbers of a short protocol buffer, by their fields."""
    numbers: dict[int, int] = {}
    for _ in range(8):
        if start >= end:
            return numbers
        key, start = _varint(data, start)
        number, start = _varint(data, start)
        if key % 8 == 0:
            numbers[key // 8] = number
        else:
            start += number  # it was the length of some bytes
    raise InputError(DAMAGED)


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """The number, and where the next thing starts."""
    number = 0
    for index, byte in enumerate(data[start : start + 10]):
        number += (byte % 128) << (7 * index)
        if byte < 128:
            return number, start + index + 1
    raise InputError(DAMAGED)
