"""What is particular to OpenStreetMap's files."""

import re

import numpy as np

from .town import ALL_M2, areas_m2, load, osm, written


def test_an_area_of_openstreetmap_needs_no_tag_to_be_a_zone():
    bare = re.sub(r'<tag k="(?!type)[^>]*>', "", osm())
    assert areas_m2(load(written("a.osm", bare), "no_fly_m")) == {(0, np.inf): ALL_M2}
