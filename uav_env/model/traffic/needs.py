"""The data that users need."""

from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.keys import key
from uav_env.model.observed import MAX_RATE_PER_USER, ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.state import State, Step

Amount: TypeAlias = Annotated[float, Field(ge=0, le=1e30, strict=True)]
# The form tells which alternative is meant, so that an error speaks of that one.
Bits: TypeAlias = Annotated[
    Annotated[Amount, Tag("one")] | Annotated[tuple[Amount, ...], Tag("each")],
    Discriminator(lambda bits: "each" if isinstance(bits, list | tuple) else "one"),
]


def check_one_each(name: str, amounts: Bits | None, n_users: int) -> None:
    if isinstance(amounts, tuple) and len(amounts) != n_users:
        raise InputError(f"{name} has {len(amounts)} numbers, but there are {n_users} users")


class Needs(Part):
    """Each user needs a fixed amount of data. Without it, users can always take more."""

    data_bits: Bits | None = key(
        None,
        "The amount of data that each user needs to transfer, in bits. It waits in the user's "
        "queue at the start. Give one number for all users, or one per user. It overrides the "
        "data_bits column of a table of users.",
        example=2e7,
    )

    observation_fields = (
        ObservationField(
            "needs",
            per="user",
            high=MAX_RATE_PER_USER,
            quantity="rate",
            physical_name="needed_bits",
            brought_by="data_bits",
        ),
    )

    @property
    def needed_rates(self) -> Array:
        """The mean rate that brings each user its `data_bits`, (users,); 0 without them."""
        return np.full(self.scenario.n_users, self.data_bits or 0.0) / self.scenario.bits_per_rate

    def check(self) -> None:
        check_one_each("data_bits", self.data_bits, self.scenario.n_users)
        if not np.sum(self.data_bits or 0) >= 1:
            raise InputError("data_bits must add up to at least 1 bit")

    def start(self, state: State) -> Step:
        return _NeedsStep(state, self.needed_rates)

    def observation_unit(self, name: str, units: Units) -> float:
        return units.rate

    def recovered(self, name: str, observed: Array, user_rates: Array) -> Array:
        """From the rates, since a need that could never be met is clipped in the observation."""
        return np.asarray((self.needed_rates - user_rates).clip(0) * self.scenario.bits_per_rate)


class _NeedsStep(Step):
    def __init__(self, state: State, needed_rates: Array) -> None:
        super().__init__(state)
        self._needed_rates = needed_rates[:, None].repeat(state.totals.shape[1], axis=1)

    def observe(self, name: str) -> Array:
        return np.asarray(self._needed_rates - self.state.totals)
