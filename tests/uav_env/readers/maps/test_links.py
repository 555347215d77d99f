"""Map files that point to other files or addresses, which are never opened."""

import http.server
import json
import threading

import pyproj
import pytest

from uav_env import InputError

from .town import (
    AREAS_M2,
    areas_m2,
    by_gdal,
    edited,
    geojson,
    kml,
    kml_of,
    load,
    osm,
    written,
    zipped,
)


@pytest.fixture
def server(monkeypatch):
    """The address of a server on this computer, and the requests that reach it."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.001]).start()
        yield f"http://127.0.0.1:{listening.server_port}/a.json", requests
        listening.shutdown()


def vrt(source):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def pipeline(source):
    line = f"gdal vector pipeline ! read {source} ! write --of stream streamed_dataset"
    return json.dumps({"type": "gdal_streamed_alg", "command_line": line})


def as_layer(statement):
    return edited(
        f"PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, "
        f"\"{statement}\"); UPDATE gpkg_geometry_columns SET table_name = 'b'"
    )


def with_grid(source):
    extension = f'EXTENSION["PROJ4","+proj=longlat +ellps=WGS84 +nadgrids={source}"]'
    return f"{pyproj.CRS(4326).to_wkt('WKT1_GDAL')[:-1]},{extension}]"


REACHING = {
    "VRT": (lambda to: written("a.gpkg", vrt(to)), "it is not GeoJSON, a Shapefile"),
    "zipped VRT": (lambda to: zipped("a.zip", written("a.osm", vrt(to))), "it is not GeoJSON"),
    "GDALG": (lambda to: written("a.gdalg.json", pipeline(to)), "it is not GeoJSON"),
    "driver prefix": (lambda to: f"GeoJSON:{to}", "cannot read it"),
    "virtual path": (lambda to: f"/vsicurl/{to}", "download it first"),
    "crs": (
        lambda to: written("a.json", geojson(4326, {"type": "link", "properties": {"href": to}})),
        "links are not followed",
    ),
    "NetworkLink": (
        lambda to: written(
            "a.kml", kml_of(f"<NetworkLink><Link><href>{to}</href></Link></NetworkLink>")
        ),
        "links are not followed",
    ),
    "entity": (
        lambda to: written("a.kml", f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{to}">]>{kml_of("&a;")}'),
        "XML entities",
    ),
    "virtual table": (
        lambda to: as_layer(f"CREATE VIRTUAL TABLE b USING VirtualOGR('{to}')"),
        "a view or a virtual table",
    ),
    "view": (
        lambda to: as_layer(f"CREATE VIEW b AS SELECT ogr_datasource_load_layers('{to}')"),
        "a view or a virtual table",
    ),
    "computed column": (
        lambda to: edited(f"CREATE TABLE b (a, c AS (upper('{to}')))"),
        "computed as it is read",
    ),
    "grid in .prj": (
        lambda to: by_gdal("a.shp") and written("a.prj", with_grid(to)) and "a.shp",
        "names another file",
    ),
    "grid in GeoPackage": (
        lambda to: edited(f"UPDATE gpkg_spatial_ref_sys SET definition = '{with_grid(to)}'"),
        "names another file",
    ),
}


@pytest.mark.parametrize("kind", REACHING)
def test_a_map_that_points_elsewhere_is_refused(kind, server):
    (address, requests), (make, words) = server, REACHING[kind]
    with pytest.raises(InputError, match=words):
        load(make(address))
    assert not requests


def test_what_a_good_map_points_to_is_not_opened(server):
    address, requests = server
    styled = f'<styleUrl>{address}#a</styleUrl><ExtendedData><SchemaData schemaUrl="{address}#b"/>'
    texts = [
        kml(table=styled + "{}</ExtendedData>"),
        f'<!DOCTYPE kml SYSTEM "{address}">{kml()}',
        osm().replace("<node", vrt(address) + "<node", 1),  # which GDAL would take for a VRT
    ]
    for text in texts:
        assert areas_m2(load(written("a.xml", text))) == AREAS_M2
    assert not requests
