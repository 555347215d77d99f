"""Reading maps of buildings and of no-fly zones.

`sources` tells a file's format. `geojson`, `kml`, `osm`, `shapefile` and `geopackage` each turn one
format into `features`, the last three through `gdal`. `buildings` and `zones` find the heights, and
`coordinates` puts the corners in degrees.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from uav_env.base.arrays import Array
from uav_env.base.files import PathLike
from uav_env.readers.maps.buildings import building_solids
from uav_env.readers.maps.coordinates import polygons_in_degrees
from uav_env.readers.maps.features import Solid
from uav_env.readers.maps.geojson import read_geojson
from uav_env.readers.maps.zones import zone_solids

__all__ = ["Map", "Solid", "read_map"]


class Map(NamedTuple):
    solids: list[Solid]
    polygons: list[list[Array]]  # of each solid: its outer ring, then its holes, in degrees
    remarks: list[str]  # on what was assumed, or left out


def read_map(source: PathLike | Mapping[str, Any], of_buildings: bool) -> Map:
    """The buildings, or else the zones, of a file or of a GeoJSON object."""
    from uav_env.readers.maps.sources import read_file  # which loads SQLite and the XML parser

    layer = read_geojson(source) if isinstance(source, Mapping) else read_file(source, of_buildings)
    remarks = list(layer.remarks)
    solids = building_solids(layer, remarks) if of_buildings else zone_solids(layer, remarks)
    return Map(solids, polygons_in_degrees(solids), remarks)
