"""The problem: where the users are, and what the UAVs may do."""

import functools
import json
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pydantic

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError, excerpt, naming
from uav_env.base.files import PathLike, check_suffix, write_text
from uav_env.base.seed_isolation import Level
from uav_env.base.sizes import MAX_FILE_BYTES, MAX_LINKS, MAX_PLACES, MAX_SLOTS, check_limit
from uav_env.model.keys import PaperKeys
from uav_env.model.model import Model
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.registry import MISSION_KEYS, PART_KEYS
from uav_env.readers import MAP_KEYS, TABLE_KEYS, check_format, read_scenario_fields
from uav_env.readers.documents import check_json_size
from uav_env.scenario import misplaced
from uav_env.scenario.fields import ABOUT_USERS, checked_names, first_cause, is_typed, prepared
from uav_env.scenario.late import LateUsers
from uav_env.scenario.merging import is_same, merged, replaces_users

FORMAT = 3  # each version only added keys, so an older file is read as it is

if TYPE_CHECKING:
    _AllKeys = PaperKeys
else:
    _AllKeys = pydantic.create_model("AllKeys", __base__=PaperKeys, **PART_KEYS)


@dataclass(frozen=True)
class _AboutUsers:
    """`ABOUT_USERS`, and a layout's bounds. They are no part of the problem, so all are equal."""

    user_names: tuple[str, ...] | None = field(default=None, compare=False)
    users_origin_deg: tuple[float, float] | None = field(default=None, compare=False)
    from_table: frozenset[str] = field(default=frozenset(), compare=False)
    late_users: LateUsers | None = field(default=None, compare=False)
    drawn_within_m: Array | None = field(default=None, compare=False)


class Scenario(_AllKeys):
    """One problem to solve: the users' positions, and all settings of the UAVs and the channel.

    A scenario is validated when it is created, and cannot be changed afterwards. Use `replace` to
    get a copy with other settings. Each setting is called a key, and can be read as an attribute,
    such as `scenario.n_uavs`.

    ```python
    scenario = uav_env.Scenario(users_m=[[0, 0], [400, 300]], n_uavs=1)
    ```

    Args:
        **fields: The keys, which the manual's page "Scenario keys" lists. Only `users_m` or
            `tracks` is required. The defaults pose the problem of Wu, Zeng and Zhang (2018).
            `users_m`, `tracks` and `stations` also accept the path of a table, and `buildings`
            and `no_fly_m` accept the path of a map file. You may also pass `user_names`.

    Attributes:
        n_users (int): The number of users, K.
        n_slots (int): The number of slots, N, which is `period_s / slot_s`.
        user_names (tuple[str, ...]): Each user's name, for pictures and printed output. If no
            names were given, they are "0", "1" and so on.
        max_move_m (float): The longest horizontal distance that a UAV can fly in one slot, in
            metres.
        reference_gain (float): The channel's power gain at a distance of 1 m. This is
            `reference_gain_db` on a linear scale.
        noise_w (float): The noise power at a receiver. This is `noise_dbm` in watts.
        rate_bound (float): A simple upper bound on the min rate without fading, in bit/s/Hz. It
            assumes that each UAV is always directly above the user that it serves, at the lowest
            allowed altitude, with no interference. For a tighter bound, use
            `baselines.upper_bound`.
        reward_unit (float): The scale of the default reward. An episode's rewards add up to its
            score divided by `reward_unit`. It is 1 for the objectives that are rates, and for
            `data`. It is negative if a lower score is better, so a higher reward is always better.

    Raises:
        InputError: If a key is unknown, a value is invalid, or a file cannot be read.
    """

    __slots__ = ("_model",)  # a slot, so that it is neither compared, copied nor pickled
    if TYPE_CHECKING:
        _model: Model
    _isolation: Level = pydantic.PrivateAttr(default_factory=Level)
    _users: _AboutUsers = pydantic.PrivateAttr(default_factory=_AboutUsers)

    def __init__(self, /, **fields: Any) -> None:
        self._build(fields, misplaced.keys_to_check(fields))

    @classmethod
    def _of(
        cls, fields: dict[str, Any], new_keys: Collection[str], drawn_within_m: Array | None = None
    ) -> Self:
        """Like `Scenario(**fields)`, but only the places of `new_keys` have to be plausible."""
        scenario = cls.__new__(cls)
        scenario._build(fields, new_keys, drawn_within_m)
        return scenario

    def _build(
        self, fields: dict[str, Any], new_keys: Collection[str], drawn_within_m: Array | None = None
    ) -> None:
        check_format(fields, "scenario", FORMAT)
        if any(key in new_keys and is_typed(fields.get(key)) for key in TABLE_KEYS):
            new_keys = {*new_keys, misplaced.TYPED_USERS}
        fields = prepared(fields, type(self).model_fields, drawn_within_m)
        names, origin_deg, from_table, late_users = (fields.pop(key, None) for key in ABOUT_USERS)
        try:
            super().__init__(**fields)
        except pydantic.ValidationError as error:
            raise InputError(first_cause(error)) from None
        if names is not None:
            names = checked_names(names, self.n_users)
        self._users = _AboutUsers(names, origin_deg, from_table, late_users, drawn_within_m)
        self._check_size()
        misplaced.check(self, new_keys)
        if self.start_m is not None:
            self.check_fleet("start_m", self.start_m)
        self.model.check()

    @classmethod
    def load(cls, path: PathLike, **overrides: Any) -> Self:
        """Read a scenario from a file.

        Args:
            path: A scenario file in JSON or TOML, a table of users, or a file of recorded tracks.
            **overrides: Scenario keys. They replace the file's values.

        Returns:
            The scenario.

        Raises:
            InputError: If the file cannot be read, is ambiguous, or describes an invalid scenario.
        """
        fields = read_scenario_fields(path)
        with naming(path):
            return cls._of_keys(fields, overrides)

    @classmethod
    def _of_keys(cls, keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> Self:
        return cls._of(merged(keys, overrides), {*misplaced.keys_to_check(keys), *overrides})

    def save(self, path: PathLike) -> None:
        """Write the scenario to a JSON file.

        The file includes the users, any map and any stations, so it does not depend on other files.
        If the write fails, an existing file at `path` is left unchanged.

        Args:
            path: Where to write. If the name has a suffix, the suffix must be `.json`.

        Raises:
            InputError: If the suffix is wrong, or the file cannot be written.
        """
        check_suffix(path, ".json")
        keys = self.to_dict(with_names=True)
        lines = (f" {json.dumps(key)}: {json.dumps(item)}" for key, item in keys.items())
        text = "{\n" + ",\n".join(lines) + "\n}\n"
        if self.has_late_users:  # whose rows have no limit of their own
            with naming(f"cannot write {path} with all its tracks (import less with --window)"):
                check_json_size(text, MAX_FILE_BYTES)
        write_text(path, text)

    def to_dict(self, *, with_names: bool = False) -> dict[str, Any]:
        """The problem as plain JSON data, which `Scenario(**data)` reads back.

        It has every key of the paper's problem, and those of a mission that are set.
        `with_names` adds all else that is known of the users: their names, and those who are late.
        """
        keys = {"format": FORMAT} | self.model_dump(mode="json", exclude=self.unset_keys)
        if with_names:
            for key, item in self._about_users().items():
                if item:
                    keys[key] = item.to_dict() if key == "late_users" else list(item)
        return keys

    def replace(self, **changes: Any) -> Self:
        """Return a copy of the scenario with some keys changed.

        Replacing the users also removes their names. It removes `data_bits` too, if that was read
        from the users' file. With recorded tracks, a longer `period_s` adds the users who first
        appear during the extra time. A shorter `period_s` removes no users.

        Args:
            **changes: Scenario keys, with their new values.

        Returns:
            The new scenario.

        Raises:
            InputError: If a key is unknown, or the new scenario is invalid.
        """
        keys, drawn_within_m = dict(self) | self._about_users(), self._users.drawn_within_m
        new_keys = changes.keys() - TABLE_KEYS
        if drawn_within_m is not None and isinstance(changes.get("users_m"), np.ndarray):
            new_keys.discard("start_m")  # an episode of a layout, whose bounds were checked
        elif replaces_users(keys, changes):
            new_keys, drawn_within_m = set(changes), None
            # Saved users and starts are taken as they are, and so are users like the present ones.
            if "format" in changes or misplaced.users_look_like_degrees(self):
                new_keys = (new_keys - {*TABLE_KEYS, "start_m"}) | {*MAP_KEYS}
        elif "origin_deg" not in changes and is_same(changes.get("start_m"), self.start_m):
            new_keys.discard("start_m")
        copy = self._of(merged(keys, changes), new_keys, drawn_within_m)
        copy._isolation = self._isolation
        return copy

    def _about_users(self) -> dict[str, Any]:
        about = {key: getattr(self._users, key) for key in ABOUT_USERS}
        return about | {"from_table": sorted(self._users.from_table)}

    @property
    def model(self) -> Model:
        """The system model that these keys describe."""
        try:
            return self._model
        except AttributeError:
            object.__setattr__(self, "_model", Model(self))
            return self._model

    @property
    def rate_bound(self) -> float:
        """An upper bound on the min rate without fading, in bit/s/Hz: (41), for any fleet."""
        return self.model.rate_bound(self.model.channel.overhead_snr)

    @property
    def reward_unit(self) -> float:
        """The score for which an episode's rewards sum to 1."""
        return self.model.objective.reward_unit

    @property
    def unset_keys(self) -> set[str]:
        """The missions' keys that are at their defaults, and so are not written."""
        unset = set(MISSION_KEYS) - set(self.model.mission_keys)
        return unset | {"origin_deg"} if self.origin_deg is None else unset

    @property
    def has_late_users(self) -> bool:
        """Whether a longer period would have more users."""
        return self._users.late_users is not None

    @property
    def user_names(self) -> tuple[str, ...]:
        """The names that were given, or else the users' numbers."""
        return self._users.user_names or _numbers(self.n_users)

    @property
    def users_origin_deg(self) -> tuple[float, float] | None:
        """`origin_deg`, if the users came in degrees. Another origin then changes their metres."""
        return self._users.users_origin_deg

    def _check_size(self) -> None:
        slots = self.period_s / self.slot_s
        if self.n_slots < 1 or abs(slots - self.n_slots) > 1e-6 * slots:
            raise InputError(
                f"period_s ({self.period_s:g}) must be a whole number of slots of {self.slot_s:g} s"
            )
        check_limit("slots", self.n_slots, MAX_SLOTS)
        check_limit("slots x UAVs x users", self.n_slots * self.n_uavs * self.n_users, MAX_LINKS)
        places = self.n_slots * (self.n_uavs + self.n_users)
        check_limit("slots x (UAVs + users)", places, MAX_PLACES)


ScenarioLike: TypeAlias = Scenario | Mapping[str, Any] | PathLike


def as_scenario(source: ScenarioLike, **overrides: Any) -> Scenario:
    """The scenario that an object, a dict or a path stands for."""
    if isinstance(source, Scenario):
        return source.replace(**overrides) if overrides else source
    if isinstance(source, Mapping):
        return Scenario._of_keys(source, overrides)
    return Scenario.load(_as_path(source), **overrides)


def laid_over(base: Scenario, source: ScenarioLike, **overrides: Any) -> tuple[Scenario, bool]:
    """`base` with the keys that `source` gives, and whether those place the users."""
    if isinstance(source, Scenario):
        return as_scenario(source, **overrides), True
    if not isinstance(source, Mapping):
        keys = read_scenario_fields(path := _as_path(source))
        if any(keys.get(key) is not None for key in TABLE_KEYS):
            keys.setdefault("users_origin_deg", None)  # a file's users have their own frame
        with naming(path):
            return laid_over(base, keys, **overrides)
    places = any(source.get(key) is not None for key in TABLE_KEYS)
    cleared = dict.fromkeys(TABLE_KEYS) if places else {}
    return base.replace(**cleared | merged(source, overrides)), places


def _as_path(source: object) -> PathLike:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario must be a Scenario, a dict or a path, not {excerpt(source)}")
    return source


def with_objective(
    scenario: Scenario, objective: str | CustomObjective | None
) -> tuple[Scenario, CustomObjective | None]:
    """An `objective` argument is a name, which replaces the scenario's key, or a function."""
    if objective is None or callable(objective):
        return scenario, objective
    return scenario.replace(objective=objective), None


def slots_for_accuracy(scenario: Scenario, accuracy: float) -> int:
    """Return the smallest number of slots that gives a required accuracy.

    The model treats a UAV as stationary during a slot. That is accurate if the distance that a UAV
    can fly in one slot is small compared with its altitude. This function applies the rule in
    equation (7) of Wu, Zeng and Zhang (2018).

    Args:
        scenario: The scenario whose `max_speed_mps`, `period_s` and `altitude_m` are used.
        accuracy: The longest allowed move in one slot, as a fraction of the altitude.

    Returns:
        The number of slots, N. To apply it, set `slot_s` to `period_s / N`.

    Raises:
        InputError: If `accuracy` is not greater than 0.
    """
    if not accuracy > 0:
        raise InputError(f"accuracy must be above 0, not {accuracy}")
    slots = scenario.max_speed_mps * scenario.period_s / (scenario.altitude_m * accuracy)
    return max(1, math.ceil(slots - 1e-9))


@functools.lru_cache(16)
def _numbers(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
