"""A few words for a list of stations, jammers or eavesdroppers, in titles and in sweeps."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from uav_env.base.errors import counted
from uav_env.model.network.site import Site

NOUNS = {"stations": "station", "jammers": "jammer", "eavesdroppers_m": "eavesdropper"}


def by_count(key: str, sites: Sequence[Any]) -> str:
    """Such as "12 stations (5f3a09c1)". The digest tells apart lists of one length."""
    text = json.dumps([each.model_dump() if isinstance(each, Site) else each for each in sites])
    return f"{counted(len(sites), NOUNS[key])} ({hashlib.sha256(text.encode()).hexdigest()[:8]})"


def in_full(sites: Sequence[Any]) -> str:
    """Such as "(0, 100) 5 W; (300, 0)", with only the fields that were given."""
    return "; ".join(map(_spelt_out, sites))


def _spelt_out(site: Any) -> str:
    fields = site.model_dump(exclude_unset=True) if isinstance(site, Site) else {"at_m": site}
    east_m, north_m = fields["at_m"]
    words = [f"({east_m:.12g}, {north_m:.12g})"]
    if "height_m" in fields:
        words.append(f"{fields['height_m']:.12g} m")
    if "power_w" in fields:
        words.append(f"{fields['power_w']:.12g} W")
    if fields.get("serves") is False:
        words.append("backhaul only")
    return " ".join(words)
