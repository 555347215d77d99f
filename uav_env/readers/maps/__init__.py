"""Reading maps of buildings and of no-fly zones.

`sources` tells a file's format. `geojson`, `kml`, `osm`, `shapefile` and `geopackage` each turn one
format into `features`, the last three through `gdal`. `buildings` and `zones` find the heights, and
`coordinates` puts the corners in degrees.
"""

from collections.abc import Mapping
from typing import Any

from uav_env.base.files import PathLike
from uav_env.readers.maps.buildings import building_prisms
from uav_env.readers.maps.coordinates import set_rings_in_degrees
from uav_env.readers.maps.features import Prism
from uav_env.readers.maps.geojson import read_geojson
from uav_env.readers.maps.zones import zone_prisms

__all__ = ["Prism", "read_map"]


def read_map(
    source: PathLike | Mapping[str, Any], of_buildings: bool
) -> tuple[list[Prism], list[str]]:
    """A file's or GeoJSON object's buildings or zones, in degrees; and remarks on assumptions."""
    from uav_env.readers.maps.sources import read_file  # which loads SQLite and the XML parser

    layer = read_geojson(source) if isinstance(source, Mapping) else read_file(source, of_buildings)
    remarks = list(layer.remarks)
    prisms = building_prisms(layer, remarks) if of_buildings else zone_prisms(layer, remarks)
    set_rings_in_degrees(prisms)
    return prisms, remarks
