"""Maps: buildings that block links, and obstacles that UAVs fly round.

Shapely and Numba are loaded only once a scenario has a map.
"""

from uav_env.city.footprints import Building, Buildings
from uav_env.city.generated import CITIES, generate

__all__ = ["CITIES", "Building", "Buildings", "generate"]
