"""The stated limits on input. Each is checked before anything of its size is allocated."""

from uav_env.base.errors import InputError

MAX_USERS = 10_000
MAX_UAVS = 200
MAX_GROUND_SITES = 1_000  # stations, jammers or eavesdroppers
MAX_SLOTS = 100_000
MAX_LINKS = 10_000_000  # slots x UAVs x users
MAX_PLACES = 5_000_000  # slots x (UAVs + users)
MAX_TRACK_ROWS = 1_000_000
MAX_LAYOUT_ROWS = 1_000_000  # rows of a table from which users are drawn
MAX_MAST_ROWS = 1_000_000  # rows of a table of masts, of which those near the users are kept
MAX_FOOTPRINTS = 100_000  # of buildings, and of zones
MAX_CORNERS = 1_000_000  # of either, in all
MAX_OBSTACLE_CORNERS = 2_000  # of one zone, or of one building that is in the way
MAX_CROSSINGS = 1_000  # of a polygon with itself, if it is to be repaired
MAX_HEIGHT_M = 1e4
MAX_POWER_W = 1e6  # of a station or a jammer
MAX_COORDINATE_M = 1e8
MAX_TIMETABLE_ENTRIES = 10_000_000

# These two hold the largest scenario and plan that the limits above allow, at full precision.
MAX_FILE_BYTES = 128_000_000
MAX_PLAN_BYTES = 1_250_000_000
BYTES_PER_JSON_ITEM = 12  # a file may hold its byte limit over this in values and lists
MAX_JSON_STRINGS = 5_000_000
MAX_NESTING = 32

MAX_TOML_BYTES = 4_000_000  # TOML and XLSX parse slowly
MAX_UNPACKED_BYTES = 64_000_000
MAX_LINES = 3_000_000  # blank ones and comments too
MAX_LINE_CHARACTERS = 100_000
MAX_CELLS = 30_000_000


def check_limit(what: str, count: int, limit: int) -> None:
    """Refuse a size that is past its limit."""
    if count > limit:
        raise InputError(f"too many {what}: {count:,}, and the limit is {limit:,}")


def check_map_size(footprints: int, corners: int) -> None:
    check_limit("footprints", footprints, MAX_FOOTPRINTS)
    check_limit("corners of footprints", corners, MAX_CORNERS)
