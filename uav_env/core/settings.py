"""The arguments that every env takes, checked once."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from uav_env.base.errors import InputError, UnknownArgumentError, as_amount, check_count, unknown
from uav_env.base.files import PathLike
from uav_env.base.sizes import MAX_USERS, check_limit
from uav_env.core import rewards
from uav_env.core.observations import changed_by
from uav_env.core.scale import Scale
from uav_env.model.channel.links import CustomChannel
from uav_env.model.objectives.custom import CustomObjective
from uav_env.scenario import Scenario, ScenarioLike, as_scenario, laid_over, misplaced
from uav_env.scenario.fields import ABOUT_USERS, origin_of
from uav_env.scenario.layout_table import LayoutTable
from uav_env.scenario.layouts import Layout, as_layout, bounds_of_layout, draw_users
from uav_env.scenario.starts import pinned

CONTROLS = {
    "UAVNetwork-v0": "direct",
    "UAVNetworkFlight-v0": "flight",
    "UAVNetworkWaypoint-v0": "waypoint",
    "UAVNetworkCompass-v0": "compass",
}
REWARDS = {"dense": None, "sparse": rewards.sparse}  # the core computes the dense one itself
ARGUMENTS = (
    *("scenario", "n_users", "layout", "area_m", "user_names"),
    *("reward", "energy_penalty_per_j", "info_every_step", "per_uav"),
)


@dataclass(frozen=True)
class Settings:
    """What the episodes of an env share. With a `layout`, the scenario's users are placeholders."""

    control: str
    scenario: Scenario
    layout: str | Layout | None
    area_m: float
    channel: CustomChannel | None
    reward: rewards.Reward | None
    energy_penalty_per_j: float
    info_every_step: bool
    objective: CustomObjective | None = None
    per_uav: bool = False  # the Compass id's action has a choice for each UAV, as the others' do

    @classmethod
    def parse(
        cls,
        control: str = "direct",
        scenario: ScenarioLike | None = None,
        n_users: int | None = None,
        layout: PathLike | Layout | None = None,
        area_m: float | None = None,
        channel: str | CustomChannel | None = None,
        reward: str | rewards.Reward = "dense",
        energy_penalty_per_j: float = 0.0,
        info_every_step: bool = False,
        objective: str | CustomObjective | None = None,
        per_uav: bool = False,
        **fields: Any,
    ) -> Self:
        """Check an env's keyword arguments; `fields` are scenario keys."""
        for name in fields.keys() - {*Scenario.model_fields, *ABOUT_USERS}:
            advice = str(unknown("argument", name, [*ARGUMENTS, *Scenario.model_fields]))
            raise UnknownArgumentError(advice.replace("unknown", "unexpected keyword", 1))
        for name, switch in (("info_every_step", info_every_step), ("per_uav", per_uav)):
            if not isinstance(switch, bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {switch!r}")
        _check_choice("control", control, list(CONTROLS.values()))
        if not callable(reward):
            _check_choice("reward", reward, list(REWARDS))
        if channel is not None and not callable(channel):
            fields["channel"], channel = channel, None
        if objective is not None and not callable(objective):
            fields["objective"], objective = objective, None
        if scenario is not None or fields.keys() & {"users_m", "tracks"}:
            template = as_scenario({} if scenario is None else scenario, **fields)
            if layout is not None or area_m is not None or n_users not in (None, template.n_users):
                raise InputError("the scenario fixes the users: drop n_users, layout and area_m")
        else:
            n_users = 6 if n_users is None else n_users
            check_count("n_users", n_users)
            check_limit("users", n_users, MAX_USERS)
            is_listed = isinstance(layout, list | tuple | np.ndarray)
            layout = as_layout("uniform" if layout is None else layout)
            if isinstance(layout, LayoutTable):  # a map in degrees joins the table's frame
                origin = origin_of("origin_deg", fields)
                if is_listed:
                    misplaced.check_layout(layout.places_m, origin)
                layout = layout.about(origin)
                area_m = layout.whole_m if area_m is None else area_m
                layout.check(n_users, as_amount("area_m", area_m))
                _check_bits(layout, fields)
                fields["users_origin_deg"] = layout.origin
            fields["users_m"] = np.zeros((n_users, 2))
            within_m = bounds_of_layout(layout, _side_m(area_m))
            template = Scenario._of(fields, misplaced.KEYS, within_m)
        _check_playable(template, channel)
        return cls(
            control,
            template,
            layout,
            _side_m(area_m),
            channel,
            reward if callable(reward) else REWARDS[reward],
            as_amount("energy_penalty_per_j", energy_penalty_per_j),
            bool(info_every_step),
            objective,
            bool(per_uav),
        )

    @functools.cached_property
    def scale(self) -> Scale:
        """Of the channel in use. With a layout, a custom one is measured on one fixed draw."""
        scenario = self.scenario
        if self.channel is None:
            return Scale.of(scenario)
        users_m = np.array(scenario.users_m)
        if self.layout is not None:
            size = 1, scenario.n_users, self.area_m
            [users_m] = draw_users(
                self.layout,
                np.random.default_rng(0),
                *size,
                scenario.model.channel.shadows.buildings,
            )
        return Scale.measured(scenario, self.channel, users_m)

    def playing(self, source: ScenarioLike, **overrides: Any) -> Self:
        """These settings with the keys of a chosen scenario, which must fit the env's spaces."""
        current = self.scenario
        scenario, places_users = laid_over(current, source, **overrides)
        if (scenario.n_uavs, scenario.n_users) != (current.n_uavs, current.n_users):
            raise InputError(
                f"the scenario has {scenario.n_uavs} UAVs and {scenario.n_users} users, "
                f"but this env was made for {current.n_uavs} and {current.n_users}"
            )
        if cause := changed_by(current.model.extra_fields, scenario.model.extra_fields):
            raise InputError(
                f"{cause} changes the env's spaces: the env and the scenario "
                "must both have it, or neither"
            )
        _check_playable(scenario, self.channel)
        layout = None if places_users else self.layout
        if isinstance(layout, LayoutTable):
            layout = layout.about(scenario.origin_deg)
        return dataclasses.replace(self, scenario=scenario, layout=layout)


def control_of(env_id: str) -> str:
    """The control behind an env id, with or without its `uav_env:` prefix."""
    name = str(env_id).removeprefix("uav_env:")
    _check_choice("env id", name, list(CONTROLS))
    return CONTROLS[name]


def _side_m(area_m: Any) -> float:
    return as_amount("area_m", 2000.0 if area_m is None else area_m, most=1e8)


def _check_bits(layout: LayoutTable, fields: dict[str, Any]) -> None:
    if layout.has_bits and "data_bits" not in fields:
        raise InputError(
            "the layout has a column data_bits, which cannot be used when each episode draws "
            "other rows. Give the table as the scenario instead, or set data_bits to replace "
            "the column. To ignore the column, pass data_bits=None, or --data-bits with no number"
        )


def _check_playable(scenario: Scenario, channel: CustomChannel | None) -> None:
    if channel is not None:
        scenario.model.ground.check_custom_channel()
    if scenario.model.constraints.ends.places_m is not None:
        pinned(scenario)  # which raises if they are too far from where the env will start


def _check_choice(kind: str, choice: Any, names: list[str]) -> None:
    if not isinstance(choice, str) or choice not in names:
        raise unknown(kind, choice, names)
