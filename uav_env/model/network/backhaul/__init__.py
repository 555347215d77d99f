"""The link between each UAV and the ground stations, which limits what the UAV can carry."""

import functools
from typing import Any, Literal, NamedTuple

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.formulas import Number
from uav_env.model.channel.links import Links
from uav_env.model.channel.path_loss import PathLoss
from uav_env.model.flight import squares
from uav_env.model.keys import PaperKeys, key
from uav_env.model.network import Network
from uav_env.model.network.backhaul.equations import backhaul_snr
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.network.part import GroundPart
from uav_env.model.observed import ObservationField, Units
from uav_env.model.state import RadioStep, State

RATES = ObservationField(
    "backhaul_rates",
    per="uav",
    high=8.0,
    quantity="rate",
    physical_name="backhaul_rates",
    brought_by="backhaul",
)
FETCHED = ObservationField(
    "fetched",
    per="uav",
    high=9.0,
    quantity="rate",
    physical_name="fetched_bits",
    brought_by="a buffered backhaul on a downlink",
)
ABOARD = ObservationField(
    "aboard",
    per="link",
    high=3.0,
    quantity="rate",
    physical_name="aboard_bits",
    brought_by="a buffered backhaul on an uplink",
)


class Buffers(NamedTuple):
    """The data that is not yet delivered. Its unit is what a slot carries at 1 bit/s/Hz."""

    waiting: Array  # (users,): still to be sent. It is infinite if users can always take more
    fetched: Array  # (uavs,): fetched ahead on a downlink, for any user
    aboard: Array  # (uavs, users): collected on an uplink, and not yet handed on

    def deliverable(self, backhaul_rates: Array) -> "Buffers":
        """Without the data aboard that these slots (slots, uavs) have no room to hand on."""
        held = self.aboard.sum(axis=1, keepdims=True)
        room = backhaul_rates.sum(axis=0)[:, None]
        kept = np.divide(room, held, out=np.ones_like(held), where=held > room)
        return self._replace(aboard=self.aboard * kept)


class Delivery(NamedTuple):
    """What became of the data in each slot, in the unit of `Buffers`."""

    rates: Array  # (slots, users): what arrived
    stored: Array  # (slots, uavs): what each UAV holds after the slot


class Capacity(NamedTuple):
    """The backhaul as linear constraints, for the planners.

    In each slot, a UAV's load + `direction` x the rise in its buffer is at most its limit. The
    buffer is never negative, and is empty before the first slot and after the last.
    """

    limits: Number  # (slots, uavs), in the unit of `Buffers`
    direction: int  # 1 if it fetches ahead, -1 if it ferries, and 0 if it has no buffer


class Backhaul(GroundPart):
    """Each UAV has a band of its own to its best station, in line of sight and at its power."""

    backhaul: Literal["direct", "buffered"] | None = key(
        None,
        "How the UAVs reach the stations. With 'direct', a UAV carries in each slot no more than "
        "its link with the best station. With 'buffered', it may store bits. If it is not set, "
        "the backhaul has no limit.",
    )

    observation_fields = (RATES, FETCHED, ABOARD)

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self._network = Network(scenario)

    @property
    def fetches_ahead(self) -> bool:
        return self.backhaul == "buffered" and self._network.uavs_transmit

    @property
    def ferries(self) -> bool:
        """Whether a UAV carries what it has collected, until it can hand it on."""
        return self.backhaul == "buffered" and not self._network.uavs_transmit

    @property
    def fields_in_use(self) -> tuple[ObservationField, ...]:
        if self.backhaul == "direct":
            return (RATES,)
        return (RATES, FETCHED if self.fetches_ahead else ABOARD)

    @property
    def snrs_at_1_m(self) -> Array:
        """Of each station's link with a UAV."""
        scenario = self.scenario
        return self._network.stations.powers_w * scenario.reference_gain / scenario.noise_w

    def check(self) -> None:
        if not self._network.stations.is_used:
            raise InputError(
                'backhaul needs stations, such as [{"at_m": [0, 0], "serves": false}] for one '
                "that only gives the backhaul"
            )

    def snrs(self, uavs_m: Number, heights_m: Number) -> Number:
        """Of UAVs at (..., uavs, 2) and heights (..., uavs, 1): (..., uavs, stations)."""
        stations, exponent = self._network.stations, PathLoss(self.scenario).path_loss_exponent
        ground2 = squares(uavs_m[..., None, :] - stations.places_m)
        distance2 = ground2 + (heights_m - stations.heights_m) ** 2
        return backhaul_snr(distance2, self.snrs_at_1_m, exponent)

    def best_masts_m(self, places_m: Array) -> Array:
        """The place of the best station for a UAV above each of some places (places, 2)."""
        best = self.snrs(places_m, self.scenario.altitude_m).argmax(axis=-1)
        return np.asarray(self._network.stations.places_m[best])

    def amend(self, budget: LinkBudget, links: Links, gains_to: GainsTo) -> LinkBudget:
        snrs = self.snrs(links.uavs_m, links.height_m)
        best = functools.reduce(np.maximum, (snrs[..., at] for at in range(snrs.shape[-1])))
        return budget.replace(backhaul_rates=np.log2(1 + best))

    def first_buffers(self) -> Buffers:
        """As a period begins. A user who has all its `data_bits` takes no more of the backhaul."""
        scenario, model = self.scenario, self.scenario.model
        waiting = np.full(scenario.n_users, np.inf)
        if model.objective.name == "data":
            waiting = model.traffic.needed_rates * scenario.n_slots
        return Buffers(
            waiting, np.zeros(scenario.n_uavs), np.zeros((scenario.n_uavs, len(waiting)))
        )

    def present_buffers(self, now: Any) -> Buffers:
        """As an observation shows them, once `uav_env.present` has converted it."""
        waiting, fetched, aboard = self.first_buffers()
        if self.fetches_ahead:
            fetched = now.fetched_bits / self.scenario.slot_bits
        if self.ferries:
            aboard = now.aboard_bits / self.scenario.slot_bits
        sent = now.rates * self.scenario.n_slots + aboard.sum(axis=0)
        return Buffers((waiting - sent).clip(0), fetched, aboard)

    def delivery(
        self, offered: Array, backhaul_rates: Array | None, buffers: Buffers | None = None
    ) -> Delivery:
        """Follow the data, from `buffers` on. `offered` (slots, servers, users) is share x rate."""
        if backhaul_rates is None:
            return Delivery(offered.sum(axis=1), np.zeros((len(offered), self.scenario.n_uavs)))
        from uav_env.model.network.backhaul.flow import carry_all  # late, as it loads Numba

        buffers = buffers or self.first_buffers()
        sent, rates, waiting, fetched, aboard = (  # copies, as a batch of one episode
            np.array(each, float, order="C")[..., None]
            for each in (offered, backhaul_rates, *buffers)
        )
        stores = self.fetches_ahead, self.ferries
        return Delivery(*carry_all(sent, rates, waiting, fetched, aboard, *stores))

    def capacity(self, backhaul_rates: Number, buffers: Buffers) -> Capacity:
        """The loads within it are those that arrive whole, as does all that is aboard."""
        held = buffers.fetched if self.fetches_ahead else -buffers.aboard.sum(axis=1)
        limits = np.concatenate([backhaul_rates[:1] + held, backhaul_rates[1:]])
        return Capacity(limits, int(self.fetches_ahead) - int(self.ferries))

    def start(self, state: State) -> RadioStep:
        from uav_env.model.network.backhaul.step import BackhaulStep

        stations, exponent = self._network.stations, PathLoss(self.scenario).path_loss_exponent
        masts = np.c_[stations.places_m, stations.heights_m, self.snrs_at_1_m]
        buffers, stores = self.first_buffers(), (self.fetches_ahead, self.ferries)
        return BackhaulStep(state, masts, exponent, buffers.waiting, *stores)

    def observation_unit(self, name: str, units: Units) -> float:
        """A buffer is observed as the users' rates are: as data over the period."""
        return units.rate * (1 if name == RATES.name else self.scenario.n_slots)

    def recovered(self, name: str, observed: Array, user_rates: Array) -> Array:
        return observed if name == RATES.name else observed * self.scenario.slot_bits
