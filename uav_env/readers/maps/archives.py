"""Compressed maps, unpacked in memory and no further than the limit on a file."""

import bz2
import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from uav_env.base.errors import InputError
from uav_env.base.sizes import MAX_FILE_BYTES, check_limit
from uav_env.readers.maps import shapefile

MAX_MEMBERS = 100_000
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, UnicodeError)


def decompressed(data: bytes) -> bytes:
    """The content of a gzip or bzip2 file. Any other data is returned as it is."""
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    opener = bz2.open if data.startswith(b"BZh") else gzip.open
    try:
        with opener(io.BytesIO(data)) as file:
            unpacked = file.read(MAX_FILE_BYTES + 1)
    except DAMAGE as error:
        raise InputError(f"it cannot be unpacked: {error}") from None
    if len(unpacked) > MAX_FILE_BYTES:
        raise InputError(f"too many unpacked bytes: the limit is {MAX_FILE_BYTES:,}")
    return bytes(unpacked)


class Archive:
    """A zip file in memory. Its members' names never become paths."""

    def __init__(self, data: bytes) -> None:
        check_limit("files in the archive", data.count(b"PK\x01\x02"), MAX_MEMBERS)
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except DAMAGE:
            raise InputError("it is a zip archive that is cut short or damaged") from None
        self._members = {
            member.filename.lower(): member
            for member in self._zip.infolist()
            if not PurePosixPath(member.filename).name.startswith("._")  # macOS adds these
        }
        self._unpacked_bytes = 0

    def names_with(self, suffixes: tuple[str, ...]) -> list[str]:
        return [each.filename for name, each in self._members.items() if name.endswith(suffixes)]

    def has_areas(self, stem: str) -> bool:
        return shapefile.has_areas(self.read(f"{stem}.shp", shapefile.HEADER_BYTES))

    def files_of(self, stem: str) -> dict[str, bytes]:
        """The files of one Shapefile, by their suffixes."""
        found = [end for end in shapefile.SUFFIXES if f"{stem}{end}".lower() in self._members]
        return {suffix: self.read(f"{stem}{suffix}") for suffix in found}

    def read(self, name: str, most_bytes: int | None = None) -> bytes:
        member = self._members[name.lower()]
        size = member.file_size if most_bytes is None else most_bytes
        self._unpacked_bytes += size
        check_limit("unpacked bytes", self._unpacked_bytes, MAX_FILE_BYTES)
        # With other methods, Python unpacks without bound, whatever size the archive states.
        is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not is_plain or member.flag_bits % 2:
            raise InputError("it has a password, or an unusual compression: unpack it first")
        try:
            with self._zip.open(member) as file:
                return file.read(size)
        except (*DAMAGE, ValueError) as error:
            raise InputError(f"it cannot be unpacked: {error}") from None
