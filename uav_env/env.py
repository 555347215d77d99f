"""The Gymnasium env behind every id."""

from typing import Any

import gymnasium
import numpy as np

from uav_env.adapters.adapter import Adapter
from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.core.settings import Settings
from uav_env.plan import Plan
from uav_env.scenario import Scenario


class UAVNetworkEnv(Adapter, gymnasium.Env[Array, Array]):
    """The Gymnasium env: M UAVs serve K ground users for one period of N time slots.

    Make it with `gymnasium.make("uav_env:UAVNetworkFlight-v0", ...)`, or with another of the four
    ids below. One step is one slot. In a step, the UAVs first serve the users from their current
    positions, and then move. The default task is to maximise the lowest of the users' mean rates,
    and to have every UAV back at its start in the last slot.

    **Action.** The id chooses the action space. An action lists the entries of UAV 0, then those
    of UAV 1, and so on. Each UAV chooses:

    - `UAVNetwork-v0`: its velocity east and north, its power, and each user's share of the slot.
      The space is `Box(-1, 1, (M * (3 + K),))`.
    - `UAVNetworkFlight-v0`: its velocity east and north, and its power. The space is
      `Box(-1, 1, (3 * M,))`.
    - `UAVNetworkWaypoint-v0`: a user to fly towards (K means stay), a user to serve (K lets the
      env choose), and a power level (0, 1/9, 4/9 or all of the maximum). The space is
      `MultiDiscrete([K + 1, K + 1, 4] * M)`.
    - `UAVNetworkCompass-v0`: 0 to stay, or 1 to 8 to fly east, north-east, ..., south-east at top
      speed. The power is always the maximum. The space is `Discrete(9 ** M)`, with one base-9
      digit per UAV.

    A velocity is a fraction of `max_speed_mps`. For a power or a share, -1 means zero and 1 means
    the maximum. Where the action does not say whom to serve, the env's scheduler decides. The env
    corrects an action that would break a limit, and counts the correction as an intervention.
    With the key `altitude_range_m`, each UAV also chooses a climb. Ground `stations` do not change
    the action space, as the env schedules them.

    **Observation.** A float32 vector of 4 + 4M + 5K + MK scaled numbers. In order, it holds:

    - the fraction of the period that is left (1 number),
    - the UAVs' positions (2M),
    - each user's rate so far (K),
    - the quality of each link in the next slot (MK),
    - the users' positions (2K) and velocities (2K),
    - the positions where the UAVs must end (2M),
    - the altitude, the flight range and the SNR directly below a UAV (1 number each).

    Some keys append more fields, such as the charges with `battery_j` and the queues with
    `arrival_bps`. `uav_env.unpack` splits an observation into its fields, and `uav_env.present`
    converts it to physical units.

    **Reward.** The rewards of an episode sum to its score divided by `Scenario.reward_unit`, so
    train with a discount of 1. That unit is 1 by default. It is negative if a lower score is
    better, as for `delay`, so a higher reward is always better. The default dense reward is the
    improvement in a smooth estimate of the score. The last step adds the difference between the
    true score and that estimate.

    **Episode end.** `terminated` is true after exactly N steps, and never earlier. The env never
    truncates an episode. The env brings the UAVs home in time, unless they get in each other's
    way. A flight that breaks a limit scores 0 by default, and never better than a feasible one.
    With the objectives `completion-time` and `energy`, every id except `UAVNetwork-v0` flies the
    UAVs home as soon as all data is delivered, and no id keeps a battery from running out.

    **Info.** After the last step, `info` has `score`, `min_rate`, `feasible`, `user_rates`,
    `energy_j`, `bits_per_joule`, `interventions`, and a count for each limit, such as
    `speed_interventions`. With queues, it also has `undelivered_share` and `worst_delay_s`.
    The manual's page "Actions, observations and rewards" has the details.

    Args:
        render_mode: `"human"` shows a window. `"rgb_array"` makes `render` return an image.
        **arguments: Any scenario key, such as `n_uavs=3` or `period_s=60`, and any of these:

            - `scenario`: A `Scenario`, a dict of keys, or a file's path. It fixes the users.
              Without it, every reset draws new users.
            - `n_users`: The number of users to draw. The default is 6.
            - `layout`: How users are drawn: `"uniform"` (the default), `"hotspots"`, a table of
              positions, or a function `(rng, n_users, area_m)`.
            - `area_m`: The side of the square in which users are drawn. The default is 2000 m.
            - `reward`: `"dense"` (the default), `"sparse"`, or a function of a `Transition`.
            - `objective`: An objective's name, a function `(rates, energy_j)`, or a function of
              an `Outcome`. A function is maximised, unless it is marked with `minimise`.
            - `channel`: A channel's name, or a function of `Links`.
            - `energy_penalty_per_j`: The amount subtracted from the reward per joule spent.
              The default is 0. It never changes the score.
            - `info_every_step`: If true, `info` is filled at every step, not only at the last.
            - `per_uav`: If true, the Compass id takes one choice per UAV, in a `MultiDiscrete`.

    Attributes:
        scenario (Scenario): The current episode's scenario, with its users and start positions.
            It is available after the first `reset`.
        render_mode (str | None): The render mode. You may change it at any time.
        metadata (dict): Gymnasium's metadata. Set `metadata["render_fps"]` to change the
            window's speed, in slots per second.
        spec (EnvSpec | None): How the env was made. `spec.to_json()` works unless an argument
            is a function.

    Raises:
        InputError: If an argument is unknown or invalid.
    """

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        self._open(Settings.parse(**arguments), 1, True, render_mode)
        self.observation_space = self._simulation.observation_space
        self.action_space = self._simulation.action_space
        self._action_shape = self.action_space.shape

    @property
    def scenario(self) -> Scenario:
        """The scenario of the current episode, with its users and start positions."""
        return self._simulation.played(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a new episode.

        Args:
            seed: Fixes the users that are drawn, their movement, their packets and the random
                channel, in this episode and the following ones.
            options: Changes for this episode only. `"start_m"` gives the UAVs' start positions,
                (M, 2) in metres. `"scenario"` gives a `Scenario`, which replaces every key, or
                a dict or a file, which replaces only the keys that it contains.

        Returns:
            The first observation, and `info`, which is empty unless `info_every_step` is set.

        Raises:
            InputError: If an option is unknown, or would change the env's spaces.
        """
        observations = self._begin(seed, options)
        if self.render_mode == "human":
            self.render()
        return observations[0], self._simulation.outcomes()[0]

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Serve the users for one slot, and then move the UAVs. The last step has no move.

        Args:
            action: An element of `action_space`. A value beyond a `Box`'s bounds is corrected.

        Returns:
            Gymnasium's tuple `(observation, reward, terminated, truncated, info)`.

        Raises:
            InputError: If the action has the wrong shape, a NaN, an infinity or an unknown
                discrete choice. The episode is then left unchanged.
            ResetNeeded: If no episode is running.
        """
        simulation = self._simulation
        try:
            action = np.asarray(action)
        except ValueError:
            raise InputError("an action must be a flat array of numbers") from None
        if action.shape != self._action_shape and not simulation.takes_stations(action.shape):
            raise InputError(f"the action must have shape {self._action_shape}, not {action.shape}")
        observations, rewards = simulation.step(action[None])
        if self.render_mode == "human":
            self.render()
        info = simulation.outcomes()[0] if simulation.reporting else {}
        return observations[0], rewards.item(), simulation.ended, False, info

    def plan(self) -> Plan:
        """Return the flight of the episode that has just ended.

        It stays available after a `reset`, until the first step of the next episode.

        Returns:
            The positions, powers and shares of every slot, after the env's corrections.

        Raises:
            InputError: If the episode has not ended.
        """
        return self._simulation.plan(0)

    def render(self) -> Any:
        """Draw the slot that was served last.

        Returns:
            A uint8 image (height, width, 3) if `render_mode` is `"rgb_array"`, and otherwise None.
        """
        return self._frame()

    def close(self) -> None:
        self._close_viewer()
