"""Small GeoJSON maps, drawn in metres about an origin."""

import warnings

import numpy as np
import shapely

from uav_env import InputWarning, Scenario

ORIGIN = (7.0, 46.0)
METRES_PER_DEGREE = np.array([77_463.3, 111_151.3])  # of WGS 84, at 46 degrees north


def degrees(places_m):
    return (ORIGIN + np.array(places_m) / METRES_PER_DEGREE).tolist()


def ring(west=0, south=0, side=30):
    return degrees(np.add([west, south], side * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])))


def feature(coordinates=None, kind="Polygon", **tags):
    geometry = {"type": kind, "coordinates": [ring()] if coordinates is None else coordinates}
    return {"type": "Feature", "properties": tags, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def read(*features, key="buildings"):
    """The map, and the notes on it."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", InputWarning)
        scenario = Scenario(users_m=[[0, 0]], origin_deg=ORIGIN, **{key: collection(*features)})
    return getattr(scenario, key), "\n".join(str(each.message) for each in notes)


def land(buildings):
    return shapely.union_all([shapely.Polygon(each.outline_m) for each in buildings])
