"""One town in every format of map, and files that try to reach beyond themselves."""

import bz2
import contextlib
import gzip
import http.server
import importlib.util
import json
import re
import sqlite3
import struct
import threading
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from uav_env import InputError, InputWarning, Scenario
from uav_env.base.errors import MissingExtraError
from uav_env.readers.maps import archives, gdal, pbf

pyogrio = pytest.importorskip("pyogrio")

ORIGIN = (9.0, 48.0)
METRES_PER_DEGREE = np.array([74_625.4, 111_190.3])  # of WGS 84, at 48 degrees north


def ring(west, south, side):
    square = side * np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]])
    return (ORIGIN + np.add([west, south], square) / METRES_PER_DEGREE).round(7).tolist()


TOWN = [
    ([ring(0, 0, 60), ring(20, 20, 20)], {"building": "yes", "height": "20 m"}),
    ([ring(100, 0, 40)], {"building": "house", "building:levels": "4"}),
    ([ring(200, 0, 30)], {"building": "yes", "height": "90"}),
    ([ring(200, 0, 30)], {"building:part": "yes", "height": "90", "building:min_level": "2"}),
    ([ring(0, 100, 90)], {"leisure": "park"}),
]
AREAS_M2 = {(0, 20): 60**2 - 20**2, (0, 12): 40**2, (6, 90): 30**2}  # by base and top
ALL_M2 = sum(AREAS_M2.values()) + 30**2 + 90**2  # with the outline of the part, and the park
HOUSE = [([ring(0, 0, 30)], {"height": 20.0})]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(path, key="buildings", origin=ORIGIN):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return getattr(Scenario(users_m=[[0, 0]], origin_deg=origin, **{key: path}), key)


def areas_m2(shapes):
    found = {}
    for base_m, top_m, outline_m in zip(
        shapes.bases_m, shapes.heights_m, shapes.outlines_m, strict=True
    ):
        found[base_m, top_m] = found.get((base_m, top_m), 0) + shapely.Polygon(outline_m).area
    return pytest.approx(found, rel=2e-3)


def written(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def zipped(name, *files):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"folder/{file}")
            archive.writestr(f"__MACOSX/folder/._{file}", "not a map")
    return name


def moved(rings, crs):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return [np.transpose(transformer.transform(*np.transpose(each))).tolist() for each in rings]


def by_gdal(name, town=TOWN, crs="EPSG:4326", z=None, **options):
    polygons = [moved(rings, crs) for rings, _ in town]
    shapes = [shapely.Polygon(outer, holes) for outer, *holes in polygons]
    fields = list(dict.fromkeys(tag for _, tags in town for tag in tags))
    columns = [np.array([tags.get(field) for _, tags in town], object) for field in fields]
    wkb = shapely.to_wkb(shapely.force_3d(shapes, z) if z else shapes)
    options.setdefault("geometry_type", "Polygon Z" if z else "Polygon")
    with warnings.catch_warnings(action="ignore"):  # that names are cut
        pyogrio.raw.write(name, wkb, columns, fields, crs=crs, **options)
    return name


def features(town=TOWN, crs=4326):
    shapes = [{"type": "Polygon", "coordinates": moved(rings, crs)} for rings, _ in town]
    return [
        {"type": "Feature", "properties": tags, "geometry": shape}
        for shape, (_, tags) in zip(shapes, town, strict=True)
    ]


def geojson(code, crs):
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features(crs=code)})


def lines(start="", end="\n"):
    return "".join(start + json.dumps(each) + end for each in features())


def kml_polygon(rings, z=0, drawn=""):
    texts = [" ".join(f"{x},{y},{z}" for x, y in each) for each in rings]
    outer, *holes = (f"<LinearRing><coordinates>{t}</coordinates></LinearRing>" for t in texts)
    inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon>{drawn}<outerBoundaryIs>{outer}</outerBoundaryIs>{inner}</Polygon>"


def kml_of(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def kml(row='<Data name="{}"><value>{}</value></Data>', table="<ExtendedData>{}</ExtendedData>"):
    return kml_of(
        "".join(
            f"<Folder><Placemark>{table.format(''.join(row.format(*p) for p in tags.items()))}"
            f"{kml_polygon(rings)}</Placemark></Folder>"
            for rings, tags in TOWN
        )
    )


def osm_objects():
    """Nodes (id, place), ways (id, nodes, tags) and relations (id, members, tags)."""
    nodes, ways, relations = [], [], []
    for rings, tags in TOWN:
        for corners in rings:
            numbers = [1000 - len(nodes) - at for at in range(4)]  # in falling order
            nodes += zip(numbers, corners, strict=False)
            ways.append((len(ways) + 1, [*numbers, numbers[0]], tags if len(rings) == 1 else {}))
        if len(rings) > 1:
            members = [(len(ways) - 1, "outer"), (len(ways), "inner")]
            relations.append((1, members, tags | {"type": "multipolygon"}))
    return nodes, ways, relations


def osm(order="nwr", sign="", extra="", with_places=False):
    nodes, ways, relations = osm_objects()
    places = {number: f'lon="{x}" lat="{y}"' for number, (x, y) in nodes}

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{text}"/>' for key, text in tags.items())

    def member(way, role):
        inner = "".join(f"<nd {places[node]}/>" for node in ways[way - 1][1] if with_places)
        return f'<member type="way" ref="{sign}{way}" role="{role}">{inner}</member>'

    def way(number, corners, tags):
        inner = "".join(
            f'<nd ref="{sign}{n}" {places[n] if with_places else ""}/>' for n in corners
        )
        return f'<way id="{sign}{number}">{inner}{tagged(tags)}</way>'

    texts = {
        "n": [f'<node id="{sign}{number}" {place}/>' for number, place in places.items()],
        "w": [way(*each) for each in ways if each[2] or not with_places],
        "r": [
            f'<relation id="1">{"".join(member(*m) for m in members)}{tagged(tags)}</relation>'
            for _, members, tags in relations
        ],
    }
    body = "\n".join(text for kind in order for text in texts[kind])
    return f'<?xml version="1.0"?>\n<osm version="0.6">{body}{extra}</osm>'


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)


def field(key, content):
    if isinstance(content, int):
        return varint(8 * key) + varint(content)
    return varint(8 * key + 2) + varint(len(content)) + content if content else b""


def osm_pbf():
    nodes, ways, relations = osm_objects()
    words = ["unused"]

    def spelled(texts):
        words.extend(texts := list(texts))
        return b"".join(varint(words.index(text)) for text in texts)

    def steps(numbers):
        changes = np.diff(numbers, prepend=0).tolist()
        return b"".join(varint(2 * abs(change) - (change < 0)) for change in changes)

    def tagged(number, tags):
        return field(1, number) + field(2, spelled(tags)) + field(3, spelled(tags.values()))

    def block(kind, content):
        blob = field(2, len(content)) + field(3, zlib.compress(content))
        header = field(1, kind) + field(3, len(blob))
        return struct.pack(">I", len(header)) + header + blob

    east, north = np.rint(np.array([place for _, place in nodes]).T * 1e7).astype(int)
    dense = field(1, steps([n for n, _ in nodes])) + field(8, steps(north)) + field(9, steps(east))
    [(number, members, tags)] = relations
    relation = tagged(number, tags) + field(8, spelled(role for _, role in members))
    relation += field(9, steps([way for way, _ in members])) + field(10, b"\1\1")
    groups = [
        field(2, dense),
        b"".join(field(3, tagged(n, tags) + field(8, steps(refs))) for n, refs, tags in ways),
        field(4, relation),
    ]
    table = field(1, b"".join(field(1, word.encode()) for word in words))
    blocks = [block(b"OSMData", table + field(2, group)) for group in groups]
    return block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + b"".join(blocks)


def renamed(name):
    by_gdal("a.shp")
    for file in list(Path().glob("a.*")):
        file.rename(name + file.suffix.upper())
    return f"{name}.SHP"


def without(suffix, **options):
    Path(by_gdal("a.shp", **options)).with_suffix(suffix).unlink()
    return "a.shp"


def cut(name, given=None):
    written(name, Path(name).read_bytes()[:-20])
    return given or name


def in_layers(*names, suffix=".gpkg"):
    """The first has the town."""
    for name, town in zip(names, [TOWN, *[HOUSE] * 9], strict=False):
        by_gdal("a.gpkg" if suffix == ".gpkg" else name + suffix, town, layer=name)
    return "a.gpkg" if suffix == ".gpkg" else zipped("a.zip", *Path().iterdir())


def as_ogr2ogr(name):
    for layer in ("lines", "multipolygons"):
        source = written("a.osm", osm())
        about, _, wkb, columns = pyogrio.raw.read(source, layer=layer, USE_CUSTOM_INDEXING="NO")
        keys = {key: about[key] for key in ("crs", "geometry_type")}
        pyogrio.raw.write(name, wkb, columns, about["fields"], layer=layer, **keys)
    return name


def edited(script, **options):
    with contextlib.closing(sqlite3.connect(by_gdal("a.gpkg", **options))) as database:
        database.executescript(script)
    return "a.gpkg"


DELETED = (
    '<way id="77" action="delete"><nd ref="-1000"/><nd ref="-999"/><nd ref="-998"/>'
    '<nd ref="-1000"/><tag k="building" v="yes"/></way>'
)
CLIPPED = (
    '<way id="77"><nd ref="1000"/><nd ref="999"/><nd ref="998"/><nd ref="5"/><nd ref="1000"/>'
    '<tag k="building" v="yes"/></way>'
)
FILES = {
    "Shapefile": lambda: by_gdal("a.shp"),
    "Shapefile in UTM, with Z": lambda: by_gdal("a.shp", crs="EPSG:25832", z=400),
    "Shapefile in a code page": lambda: by_gdal("a.shp", encoding="cp1251"),
    "Shapefile without .prj": lambda: without(".prj"),
    "Shapefile with an odd name": lambda: renamed("Zürich 東京! #1;a.zip!b"),
    "zipped Shapefile": lambda: in_layers("town", suffix=".shp"),
    "Geofabrik": lambda: in_layers("gis_osm_buildings_a", "gis_osm_water_a", suffix=".shp"),
    "GeoPackage": lambda: by_gdal("a.gpkg"),
    "GeoPackage, northing first": lambda: by_gdal("a.gpkg", crs="EPSG:31467"),
    "GeoPackage of layers": lambda: in_layers("Buildings", "parks"),
    "GeoPackage by ogr2ogr": lambda: as_ogr2ogr("a.gpkg"),
    "GeoPackage with a stale count": lambda: edited("UPDATE gpkg_ogr_contents SET feature_count=1"),
    "GeoPackage with a view": lambda: edited("CREATE VIEW v AS SELECT * FROM gpkg_contents"),
    "zipped GeoPackage": lambda: zipped("a.zip", by_gdal("a.gpkg")),
    "OSM": lambda: written("a.OSM", osm()),
    "OSM with nodes last": lambda: written("a.osm", osm("rwn")),
    "OSM with places in ways": lambda: written("a.osm", osm("wr", with_places=True)),
    "OSM from an editor": lambda: written("a.osm", osm(sign="-", extra=DELETED)),
    "OSM, clipped": lambda: written("a.osm", osm(extra=CLIPPED)),
    "OSM in bzip2": lambda: written("a.osm.bz2", bz2.compress(osm().encode())),
    "PBF": lambda: written("a.osm.pbf", osm_pbf()),
    "KML": lambda: written("a.kml", kml()),
    "KML in UTF-16": lambda: written("a.kml", kml().encode("utf-16")),
    "KML with a schema": lambda: written(
        "a.kml",
        kml(
            '<SimpleData name="{}">{}</SimpleData>',
            "<ExtendedData><SchemaData>{}</SchemaData></ExtendedData>",
        ),
    ),
    "KML by ArcGIS": lambda: written(
        "a.kml",
        kml("<tr><td>{}</td>\n<td>{}</td></tr>", "<description><![CDATA[{}]]></description>"),
    ),
    "KMZ": lambda: zipped("a.kmz", written("doc.kml", kml())),
    "lines": lambda: written("a.geojsonl", lines(end="\r\n\r\n")),
    "records": lambda: written("a.geojsons", lines("\x1e")),
    "Microsoft": lambda: written("a.csv.gz", gzip.compress(lines().encode())),
    "GeoJSON in UTM": lambda: written(
        "a.json", geojson(32632, {"properties": {"name": "urn:ogc:def:crs:EPSG::32632"}})
    ),
    "GeoJSON with an old crs": lambda: written(
        "a.json", geojson(3857, {"type": "EPSG", "properties": {"code": 3857}})
    ),
}


SLOW = ("ogr2ogr", "northing", "bzip2", "editor", "clipped", "code page", "UTF-16")


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.slow) if any(word in kind for word in SLOW) else kind
        for kind in FILES
    ],
)
def test_every_format_gives_the_same_town(kind):
    buildings = load(FILES[kind]())
    assert areas_m2(buildings) == AREAS_M2
    corners_m = buildings.corners_m
    np.testing.assert_allclose([corners_m.min(0), corners_m.max(0)], [[0, 0], [230, 60]], atol=0.05)


@pytest.mark.parametrize("kind", ["Shapefile", "OSM", "KML"])
def test_every_area_of_every_format_is_a_zone(kind):
    assert areas_m2(load(FILES[kind](), "no_fly_m")) == {(0, np.inf): ALL_M2}


def test_an_area_of_openstreetmap_needs_no_tag_to_be_a_zone():
    bare = re.sub(r'<tag k="(?!type)[^>]*>', "", osm())
    assert areas_m2(load(written("a.osm", bare), "no_fly_m")) == {(0, np.inf): ALL_M2}


def test_one_geopackage_holds_both_buildings_and_zones():
    assert areas_m2(load(in_layers("buildings", "closed"), "no_fly_m")) == {(0, np.inf): 900}


def test_curves_become_polygons():
    arc = [500_000, 5_316_300, 0, 500_040, 5_316_300, 0, 500_000, 5_316_300, 0]  # x, y and M
    wkb = struct.pack("<BII", 1, 2010, 1) + struct.pack("<BII9d", 1, 2008, 3, *arc)
    with warnings.catch_warnings(action="ignore"):
        keys = {"crs": "EPSG:32632", "geometry_type": "Unknown"}
        pyogrio.raw.write("a.gpkg", np.array([wkb], object), [], [], **keys)
    assert areas_m2(load("a.gpkg")) == {(0, 10): np.pi * 20**2}


def test_kml_s_altitudes_count_only_from_the_ground():
    def drawn(mode, z):
        how = f"<extrude>1</extrude><altitudeMode>{mode}</altitudeMode>"
        return kml_polygon([ring(z, 0, 10)], z, how)

    def file(*shapes):
        body = f"<Placemark><MultiGeometry>{''.join(shapes)}</MultiGeometry></Placemark>"
        return written("a.kml", kml_of(body))

    low, high = drawn("relativeToGround", 20), drawn("relativeToGround", 70)
    assert load(file(low, high)).heights_m.tolist() == [20, 70]
    file(low, drawn("absolute", 500), drawn("clampToGround", 90))
    assert load("a.kml", "no_fly_m").heights_m.tolist() == [20, np.inf, np.inf]
    with pytest.raises(InputError, match="placemark 1's altitude is above the sea"):
        load("a.kml")


def test_a_bare_height_among_coordinates_in_feet_has_to_name_its_unit():
    def load_in_feet(crs="EPSG:2263", **tags):
        rings = [(np.array(ring(0, 0, 30)) + np.subtract((-74, 40.7), ORIGIN)).tolist()]
        return load(by_gdal("a.shp", [(rings, tags)], crs), origin=(-74, 40.7))

    assert load_in_feet(height_ft=100)[0].height_m == 30.48
    assert load_in_feet(building="yes", height=100)[0].height_m == 100
    with pytest.raises(InputError, match=r"coordinates in feet.*in feet or in metres: rename"):
        load_in_feet(height=100)
    with pytest.raises(InputError, match="counts heights in feet"):
        load_in_feet("EPSG:26918+6360", height=100)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_a_layer_with_heights_under_an_unknown_name_is_refused(name):
    with pytest.raises(InputError, match="'HEIGHTROOF' could be one"):
        load(by_gdal(name, [([ring(0, 0, 30)], {"HEIGHTROOF": 80})]))


REFUSED = {
    "its .shx file, .* is missing": lambda: without(".shx"),
    "its .dbf file, .* is missing": lambda: without(".dbf"),
    "no coordinate system, .* .prj": lambda: without(".prj", crs="EPSG:32632"),
    "tells no coordinate system": lambda: edited(
        "UPDATE gpkg_geometry_columns SET srs_id = -1", crs="EPSG:32632"
    ),
    "give the .shp": lambda: by_gdal("a.shp") and "a.dbf",
    ".shp file is cut short": lambda: cut(by_gdal("a.shp")),
    ".dbf file is cut short": lambda: by_gdal("a.shp") and cut("a.dbf", "a.shp"),
    ".prj file is not": lambda: by_gdal("a.shp") and written("a.prj", "UTM 32") and "a.shp",
    "mend a Shapefile's .cpg": lambda: (
        by_gdal("a.shp", [(HOUSE[0][0], {"type": "église"})], encoding="cp1252")
        and written("a.cpg", "UTF-8")
        and "a.shp"
    ),
    "damaged: .*decode": lambda: written(
        "b.gpkg", Path(by_gdal("a.gpkg")).read_bytes().replace(b"REFERENCES", b"\xffEFERENCES")
    ),
    "2 layers, .*'old', 'new'": lambda: in_layers("old", "new"),
    "archive of 2 maps": lambda: zipped("a.zip", by_gdal("a.gpkg"), written("a.kml", kml())),
    "zip archive that is cut short": lambda: cut(in_layers("town", suffix=".shp")),
    "not a GeoPackage, or is damaged": lambda: edited("DROP TABLE gpkg_geometry_columns"),
    "changes are still in a.gpkg-wal": lambda: (
        by_gdal("a.gpkg") and written("a.gpkg-wal", "x")[:-4]
    ),
    "cut short or damaged": lambda: cut(written("a.pbf", osm_pbf())),
    "not valid XML": lambda: cut(written("a.osm", osm())),
    "stopped early": lambda: written("a.osm", osm(extra="<remark>runtime error</remark>")),
    "no footprints: .* lack some of their nodes": lambda: written("a.osm", osm("wr")),
    "line 5, .*not valid JSON": lambda: cut(written("a.jsonl", lines())),
    "it is not GeoJSON, a Shapefile": lambda: written("a.gpkg", "x,y\n1,2"),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_damaged_or_ambiguous_is_refused_by_name(words):
    path = REFUSED[words]()
    with pytest.raises(InputError, match=f"{path}: .*{words}"):
        load(path)


@pytest.mark.parametrize(
    ("kind", "module", "limit"),
    [
        ("KMZ", archives, "MAX_FILE_BYTES"),
        ("zipped Shapefile", archives, "MAX_FILE_BYTES"),
        ("Microsoft", archives, "MAX_FILE_BYTES"),
        ("PBF", pbf, "MAX_FILE_BYTES"),
        ("GeoPackage", gdal, "MAX_FEATURES"),
    ],
)
def test_limits_hold_for_what_a_file_unpacks_to(kind, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match=r"too many (unpacked bytes|features)"):
        load(FILES[kind]())


def test_only_the_formats_that_gdal_reads_need_the_extra(monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "pyogrio" else find_spec(name)
    )
    for kind in ("GeoJSON in UTM", "lines", "KMZ"):
        assert areas_m2(load(FILES[kind]())) == AREAS_M2
    for kind in ("Shapefile", "GeoPackage", "OSM", "PBF"):
        with pytest.raises(MissingExtraError, match=r"uav-env\[maps\]"):
            load(FILES[kind]())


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
