"""One small town, and writers of it in every format of map."""

import contextlib
import json
import sqlite3
import struct
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from uav_env import InputWarning, Scenario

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
