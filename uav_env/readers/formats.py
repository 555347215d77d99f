"""Formats that are known and not read, so that each is refused under its own name."""

import re

from uav_env.errors import InputError

_AS_CSV = "save its table as CSV"
_BY_SIGNATURE = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or one with a password: save it as .xlsx",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code: "
    "save it as .csv or .npy",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"): (
        "compressed: unpack it first"
    ),
    (b"version https://git-lfs",): "a Git LFS pointer: fetch the file with git lfs pull",
    (b"PAR1\x15",): f"a Parquet file: {_AS_CSV}",
    (b"ARROW1\0",): f"an Arrow or Feather file: {_AS_CSV}",
    (b"\x89HDF",): f"an HDF5 file: {_AS_CSV}",
    (b"CDF\x01", b"CDF\x02"): f"a NetCDF file: {_AS_CSV}",
    (b"SQLite format 3\0",): f"an SQLite database or a GeoPackage: {_AS_CSV}",
    (b"\0\0\x27\x0a",): "an ESRI shapefile: export its points as GeoJSON or CSV",
    (b"#ROSBAG",): f"a ROS bag: {_AS_CSV}",
    (b"%PDF-",): f"a PDF document: {_AS_CSV}",
}
_ARCHIVES = {  # by the end of a member's name
    ".npy": "a NumPy .npz archive: save one array with numpy.save",
    ".kml": "a KMZ map: export its points as GeoJSON",
    ".shp": "a zipped ESRI shapefile: export its points as GeoJSON or CSV",
    "content.xml": "an OpenDocument file: save it as .xlsx or .csv",
    "data.pkl": "a PyTorch file, which could run code: save it as .csv or .npy",
}
_XML_ROOTS = {
    "gpx": "a GPX file",
    "kml": "a KML map",
    "osm": "an OpenStreetMap extract",
    "html": "a web page",
    "TrainingCenterDatabase": "a TCX file",
}
_SUMO_ROOTS = ("net", "routes", "netstate", "tripinfos", "full-export", "emission-export")
_XML_ROOT = re.compile(r"\s*+(?:(?:<\?.*?\?>|<!--.*?-->|<![A-Za-z][^<>]*+>)\s*+)*+<([\w-]+)", re.S)
_SUFFIXES = (".yaml", ".yml", ".xml", ".kml", ".gpx", ".html")


def refuse_binary(head: bytes) -> None:
    for signatures, what in _BY_SIGNATURE.items():
        if head.startswith(signatures):
            raise InputError(f"it is {what}")


def archive_refusal(members: list[str]) -> InputError:
    """For a zip file that is no workbook."""
    known = (what for end, what in _ARCHIVES.items() if any(m.endswith(end) for m in members))
    return InputError(f"it is {next(known, 'a zip archive: unpack it first')}")


def xml_root(head: str) -> str | None:
    return found[1] if (found := _XML_ROOT.match(head)) else None


def refuse_markup(head: str, suffix: str) -> None:
    root = xml_root(head)
    if root in _SUMO_ROOTS:
        raise InputError(f"it is SUMO's <{root}> file: run SUMO with its fcd-output option")
    if root in _XML_ROOTS or (root and head.lstrip().startswith("<?xml")):
        what = _XML_ROOTS.get(root, f"XML with the root <{root[:40]}>")
        raise InputError(f"it is {what}, which is not read: save its points as CSV or GeoJSON")
    if suffix in _SUFFIXES:
        raise InputError(f"{suffix} files are not read: save it as CSV, JSON, GeoJSON or TOML")


def refuse_text(head: str, suffix: str) -> None:
    """Text that would pass for a table, but for its preamble or its rows' meaning."""
    if head.startswith("Geolife trajectory"):
        raise InputError(
            "it is a GeoLife .plt file: read it as a table, with "
            "--skip-rows 6 --lat 1 --lon 2 --time 5 --frame-s 86400 --file-per-user"
        )
    if re.search(r"^ ?(NODE_COORD|EDGE_WEIGHT)_SECTION", head, re.M):
        raise InputError("it is a TSPLIB file: save its nodes under the header id x y")
    if re.match(r"\s*\$G[A-Z]{4},", head):
        raise InputError("it is an NMEA log: convert it to CSV, as GPSBabel does")
    if (suffix == ".movements" and re.match(r"[\d\s.#D-]{9}", head)) or _has_waypoints(head):
        raise InputError(
            "it is a BonnMotion file, with a user's waypoints on each row: "
            "convert it to an ns-2 trace with BonnMotion's NSFile"
        )


def _has_waypoints(head: str) -> bool:
    """Whether rows of unequal length all hold triples of time, x and y, from time 0."""
    rows = [line.split() for line in head.splitlines()[:20] if line]
    is_triples = all(row[:1] == ["0.0"] and len(row) % 3 == 0 for row in rows)
    return is_triples and len(set(map(len, rows))) > 1
