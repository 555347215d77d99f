"""The keys that each built-in objective needs, and those that it cannot have."""

from uav_env.base.errors import InputError
from uav_env.model.keys import PaperKeys


def check_needs(name: str, scenario: PaperKeys) -> None:
    """Raise, naming the key, if the objective has no meaning in this scenario."""
    if cause := _cause(name, scenario):
        raise InputError(f"the objective {name!r} {cause}")


def _cause(name: str, scenario: PaperKeys) -> str | None:
    model = scenario.model
    traffic, ends_early = model.traffic, model.objective.ends_early
    if name == "delay" and not (traffic.arrivals.has_arrivals or traffic.needs.is_used):
        return "needs arrival_bps or data_bits, so that some bits wait"
    if (name == "data" or ends_early) and not traffic.needs.is_used:
        return (
            "needs data_bits. Give one number for all users, a list with one number per user, or "
            "a column data_bits in the table of users"
        )
    if name == "age":
        if traffic.arrivals.packet_bits is None:
            return "needs packet_bits, the size of an update"
        if traffic.arrivals.has_arrivals:
            return "cannot be combined with arrival_bps: a user takes an update when it is served"
        if model.ground.backhaul.backhaul == "buffered":
            return "cannot be combined with a buffered backhaul: use backhaul='direct'"
        if traffic.computing.is_used:
            return f"cannot be combined with {traffic.computing.set_keys[0]}"
    if ends_early and traffic.arrivals.has_arrivals:
        return "cannot be combined with arrival_bps, as the data would never be all delivered"
    if name == "energy" and not model.constraints.battery.is_used:
        return "needs battery_j: an unfinished mission scores more than the batteries hold"
    if ends_early and model.vehicle.aircraft.is_fixed_wing and model.constraints.ends.must_land:
        return "needs end_m='anywhere' for a fixed wing, which cannot stay at its end"
    return None
