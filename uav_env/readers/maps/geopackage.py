"""GeoPackages: SQLite databases with a table for each layer."""

import contextlib
import sqlite3
from pathlib import Path

from uav_env.base.errors import InputError, excerpt
from uav_env.readers.maps import gdal
from uav_env.readers.maps.features import Layer

SIGNATURE = b"SQLite format 3\0"
WITHOUT_AREAS = ("POINT", "LINESTRING", "CURVE", "CIRCULARSTRING")  # and their MULTI kinds


def read_geopackage(data: bytes, of_buildings: bool) -> Layer:
    """The features of the layers that hold the buildings, or else the zones."""
    with gdal.private_folder() as folder:
        path = Path(folder, "map.gpkg")
        path.write_bytes(data)
        try:
            _keep_plain_tables(path)
            with contextlib.closing(sqlite3.connect(path)) as database:
                have_areas = _layers(database)
                chosen = gdal.chosen_layers(have_areas, of_buildings)
                _check_tables(database, chosen)
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"it is not a GeoPackage, or is damaged: {error}") from None
        features = []
        for name in chosen:
            features += gdal.read_features(path, name, f" of {name}" if len(chosen) > 1 else "")
    return gdal.layer_of(features, chosen, have_areas)


def _keep_plain_tables(path: Path) -> None:
    """Views and virtual tables run code as they are read, and that can open other files.

    The table of feature counts goes too: where it is stale, features would be lost.
    """
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "DELETE FROM sqlite_master WHERE name = 'gpkg_ogr_contents' COLLATE NOCASE"
            " OR tbl_name = 'gpkg_ogr_contents' COLLATE NOCASE OR NOT (sql IS NULL"
            " OR sql LIKE 'CREATE TABLE %' OR sql LIKE 'CREATE INDEX %'"
            " OR sql LIKE 'CREATE UNIQUE INDEX %')"
        )
        database.execute("PRAGMA application_id = 0x47504B47")  # "GPKG", which picks the driver


def _layers(database: sqlite3.Connection) -> dict[str, bool]:
    """Whether each may hold polygons."""
    computed = database.execute(
        "SELECT t.name FROM sqlite_master t, pragma_table_xinfo(t.name) c"
        " WHERE t.type = 'table' COLLATE NOCASE AND c.hidden = 2"
    ).fetchone()
    if computed:
        raise InputError(
            f"its table {excerpt(computed[0])} has a column that is computed as it is read: "
            "export the layer to a new file"
        )
    rows = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
    return {str(name): not str(kind).upper().endswith(WITHOUT_AREAS) for name, kind in rows}


def _check_tables(database: sqlite3.Connection, layers: list[str]) -> None:
    for name in layers:
        query = "SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE"
        if not database.execute(query, [name]).fetchone():
            raise InputError(
                f"its layer {excerpt(name)} is a view or a virtual table, which could open "
                "other files: export the layer to a new file"
            )
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        for cell in row:
            gdal.check_system(cell.decode("latin-1") if isinstance(cell, bytes) else str(cell))
