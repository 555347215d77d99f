"""New data that joins the users' queues, and the size of a packet."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.keys import key
from uav_env.model.part import Part
from uav_env.model.traffic.needs import Bits, check_one_each

MOST_PACKETS = 1e9  # for one user in one slot, on average: more could not be drawn exactly
WHOLE = 1e-6  # how far a stored number of packets may be from a whole one


class Arrivals(Part):
    """Bits arrive steadily, or in Poisson packets. Without arrivals, a packet is an update."""

    arrival_bps: Bits | None = key(
        None,
        "The rate at which new bits join each user's queue, in bit/s. Give one number for all "
        "users, or one per user.",
        example=4e5,
    )
    packet_bits: float | None = key(
        None,
        "The size of a packet, in bits. With arrival_bps, the bits arrive in Poisson packets of "
        "this size. Without it, this is the size of one update, for the objective 'age'.",
        ge=1e-3,
        le=1e30,
    )

    @property
    def has_arrivals(self) -> bool:
        return self.arrival_bps is not None

    @property
    def is_poisson(self) -> bool:
        return self.has_arrivals and self.packet_bits is not None

    @property
    def has_updates(self) -> bool:
        """Whether the users send updates, whose ages are then followed."""
        return not self.has_arrivals and self.packet_bits is not None

    @property
    def mean_bits(self) -> Array:
        """What arrives for each user in a slot, on average: (users,)."""
        return np.full(self.scenario.n_users, self.arrival_bps or 0.0) * self.scenario.slot_s

    def check(self) -> None:
        check_one_each("arrival_bps", self.arrival_bps, self.scenario.n_users)
        if self.has_arrivals and not self.scenario.model.traffic.expected_bits.sum() >= 1:
            raise InputError("arrival_bps must bring at least 1 bit in the period")
        if self.packet_bits and self.mean_bits.max() / self.packet_bits > MOST_PACKETS:
            raise InputError(
                f"packet_bits ({self.packet_bits:g}) is too small: over {MOST_PACKETS:,.0f} "
                "packets would arrive in a slot. Leave it out, for steady arrivals"
            )

    def check_stored(self, arrivals_bits: Array) -> None:
        """Raise unless a plan's `arrivals_bits` could have come about."""
        if not (self.is_poisson and self.packet_bits):
            raise InputError(
                "the plan has arrivals_bits, but its scenario has no Poisson packets: they need "
                "both arrival_bps and packet_bits"
            )
        packets = arrivals_bits / self.packet_bits
        is_wrong = (packets < 0) | (abs(packets - packets.round()) > WHOLE * packets.clip(1, 1e3))
        for slot, user in np.argwhere(is_wrong)[:1]:
            raise InputError(
                f"arrivals_bits[{slot}][{user}] is {arrivals_bits[slot, user]:g}, which is not a "
                f"whole number of packets of {self.packet_bits:g} bits"
            )
        for slot, user in np.argwhere((packets > 0.5) & (self.mean_bits == 0))[:1]:
            raise InputError(
                f"arrivals_bits[{slot}][{user}] is not 0, but that user's arrival_bps is"
            )

    def idle_keys(self) -> dict[str, str]:
        if self.has_updates and self.scenario.model.objective.name != "age":
            return {"packet_bits": "arrival_bps, or the objective age"}
        return {}
