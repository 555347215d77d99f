"""From a table of masts to the key `stations`: one for each mast that is near the users."""

import os
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, counted, naming, note
from uav_env.base.files import PathLike
from uav_env.base.sizes import MAX_GROUND_SITES
from uav_env.model.network.stations import Station
from uav_env.readers.geography import MAX_RADIUS_M, Origin, centre_of, to_metres
from uav_env.readers.lazy import pd
from uav_env.readers.masts import MastRows, read_masts
from uav_env.readers.tables import LOG
from uav_env.scenario.misplaced import gaps_to_m

SAME_MAST_M = 10  # the antennas of one mast are no farther apart
SAME_SITE_M = 1000  # rows with one id that are farther apart are different operators' sites
NEAR_M = 5000  # from the users' area
FEWEST = 20  # masts that are kept even if they are not near, so that a short table stays whole


def stations_of(path: PathLike, origin: Origin | None, users_m: Array) -> dict[str, Any]:
    """The key `stations`, for users within the bounds `users_m`. Degrees also set `origin_deg`."""
    keys: dict[str, Any] = {}
    with naming(os.fspath(path)):
        rows = read_masts(path)
        remarks, places_m = list(rows.remarks), rows.places
        if rows.is_degrees:
            keys["origin_deg"] = origin = origin or rows.origin or _middle(rows.places, remarks)
            places_m, _ = to_metres(rows.places, origin)
        places_m = _at_their_sites(places_m, rows.sites)
        gaps_m = gaps_to_m(places_m, users_m)
        _check_reach(gaps_m.min(), keys.get("origin_deg"))
        masts = _nearest_masts(places_m, gaps_m, remarks)
    keys["stations"] = [_station(rows, places_m, members) for members in masts]
    remarks += _on_merging(masts) + _on_blanks(rows, keys["stations"])
    LOG.info("%s: %s from %s", path, counted(len(masts), "station"), rows.columns)
    for remark in remarks:
        note(f"{path}: {remark}")
    return keys


def _middle(degrees: Array, remarks: list[str]) -> Origin:
    origin = tuple(np.round(centre_of(degrees), 7).tolist())
    if (reach_m := to_metres(degrees, origin)[1].max()) > MAX_RADIUS_M:
        raise InputError(
            f"the masts are up to {reach_m / 1000:,.0f} km from their middle, and the users are "
            "not in degrees: set origin_deg to say where the users are"
        )
    remarks.append(
        f"the users are not in degrees, so the masts' middle ({origin[0]:.6f}, {origin[1]:.6f}) "
        "is used as the position (0, 0). Set origin_deg to choose another point"
    )
    return origin


def _check_reach(gap_m: float, origin: Origin | None) -> None:
    if gap_m <= MAX_RADIUS_M:
        return
    advice = (
        "the masts or the users seem to be in another coordinate system, such as UTM. Give both "
        "in degrees, or in metres from the same (0, 0)"
    )
    if origin is not None:
        advice = (
            "check that the table covers the users' area, that the users are not in a system such "
            "as UTM, and that longitude and latitude are not swapped in the table or in "
            f"origin_deg ({origin[0]:.4f}, {origin[1]:.4f})"
        )
    raise InputError(f"the nearest mast is {gap_m / 1000:,.0f} km from the users: {advice}")


def _at_their_sites(places_m: Array, sites: Array) -> Array:
    """Move the rows that name one site to their mean, so that they become one mast."""
    medians_m = pd.DataFrame(places_m).groupby(sites).transform("median").to_numpy()
    belongs = (sites >= 0) & (np.linalg.norm(places_m - medians_m, axis=1) <= SAME_SITE_M)
    moved_m = places_m.copy()
    moved_m[belongs] = pd.DataFrame(places_m[belongs]).groupby(sites[belongs]).transform("mean")
    return moved_m


def _nearest_masts(places_m: Array, gaps_m: Array, remarks: list[str]) -> list[Array]:
    """The rows of each mast that is kept, in the table's order."""
    from scipy.spatial import KDTree

    tree, is_taken = KDTree(places_m), np.zeros(len(places_m), bool)
    masts: list[Array] = []
    for row in np.argsort(gaps_m, kind="stable"):
        if is_taken[row]:
            continue
        is_full, gap_m = len(masts) == MAX_GROUND_SITES, gaps_m[row]
        if is_full and gap_m == 0:
            raise InputError(
                f"over {MAX_GROUND_SITES:,} masts are within the users' area, which is the limit "
                "on stations: keep fewer rows, such as one operator's, or use a smaller area"
            )
        if is_full or gap_m > (NEAR_M if len(masts) >= FEWEST else MAX_RADIUS_M):
            remarks.append(
                f"left out {(~is_taken).sum():,} of {len(places_m):,} rows, which are "
                f"{gap_m / 1000:,.1f} km or more from the users' area"
                + (f", as the limit is {MAX_GROUND_SITES:,} stations" if is_full else "")
            )
            break
        near = np.array(tree.query_ball_point(places_m[row], SAME_MAST_M, return_sorted=True))
        masts.append(near[~is_taken[near]])
        is_taken[near] = True
    return sorted(masts, key=lambda members: members[0])


def _station(rows: MastRows, places_m: Array, members: Array) -> dict[str, Any]:
    """Each sector covers its own directions, so a mast has their greatest power and not the sum."""
    station: dict[str, Any] = {"at_m": (places_m[members].mean(axis=0).round(4) + 0.0).tolist()}
    for field, values in rows.fields.items():
        if not np.isnan(greatest := np.fmax.reduce(values[members])):
            station[field] = bool(greatest) if field == "serves" else float(greatest)
    return station


def _on_merging(masts: list[Array]) -> list[str]:
    shared = [len(members) for members in masts if len(members) > 1]
    if not shared:
        return []
    return [
        f"{sum(shared):,} rows that share a mast are merged into {counted(len(shared), 'station')}"
        ", with the greatest height and power of each mast's rows"
    ]


def _on_blanks(rows: MastRows, stations: list[dict[str, Any]]) -> list[str]:
    remarks = []
    for field in rows.fields:
        if count := sum(field not in station for station in stations):
            default = str(Station.model_fields[field].default).lower().removesuffix(".0")
            remarks.append(
                f"{field} is blank for {count:,} of {counted(len(stations), 'station')}, "
                f"and is taken as {default}"
            )
    return remarks
