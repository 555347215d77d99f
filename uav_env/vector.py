"""The native Gymnasium vector env, behind `gymnasium.make_vec`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from uav_env.arrays import Array
from uav_env.core.screen import METADATA, Screen
from uav_env.core.simulation import Simulation
from uav_env.errors import InputError, unknown
from uav_env.plan import Plan
from uav_env.settings import Settings, check_count

__all__ = ["HoldAction", "UAVNetworkVectorEnv"]


class UAVNetworkVectorEnv(VectorEnv[Array, Array, Array]):
    """A batch of episodes that all begin and end together, drawn from one generator."""

    metadata = METADATA | {"render_modes": ["rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        record: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        if render_mode == "human":
            raise InputError("a batch renders only to rgb_array")
        self.render_mode, self._screen = render_mode, Screen(render_mode)
        modes = [mode.value for mode in AutoresetMode]
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise unknown("autoreset mode", autoreset_mode, modes)
        self._autoreset = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self._autoreset}
        settings = Settings.parse(**arguments)
        self._simulation = Simulation(settings, num_envs, record or render_mode is not None)
        self._plans: list[Plan] | None = None  # kept across a reset within the last step
        self.num_envs = num_envs
        self.single_observation_space = self._simulation.observation_space
        self.single_action_space = self._simulation.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("the episodes of a batch run in lockstep: reset all of them together")
        if isinstance(seed, list | tuple):
            raise InputError("a batch takes one seed, not a list")
        super().reset(seed=seed)
        self._plans = None
        return self._simulation.reset(self.np_random, options), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        simulation, never = self._simulation, np.zeros(self.num_envs, dtype=bool)
        self._plans = None
        if simulation.ended and self._autoreset is AutoresetMode.NEXT_STEP:
            observations = simulation.reset(self.np_random)
            return observations, np.zeros(self.num_envs), never, never.copy(), {}
        observations, rewards = simulation.step(actions)
        if simulation.running:
            return observations, rewards, never, never.copy(), {}
        info = self._for_all(simulation.outcome())
        if self._autoreset is AutoresetMode.SAME_STEP:
            final_obs = np.fromiter(observations, dtype=object, count=self.num_envs)
            info = self._for_all({"final_obs": final_obs, "final_info": info})
            self._plans = self.plans() if simulation.record is not None else None
            observations = simulation.reset(self.np_random)
        return observations, rewards, ~never, never, info

    def plans(self) -> list[Plan]:
        """What the episodes that have just ended flew, if the env was made with `record=True`."""
        return self._plans or [self._simulation.plan(episode) for episode in range(self.num_envs)]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(self._screen.render(self._simulation, each) for each in range(self.num_envs))

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "_screen"):  # Gymnasium 1.2 also closes an env that failed to build
            self._screen.close()

    def _for_all(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's masks, which say which envs each entry is about."""
        return info | {f"_{key}": np.ones(self.num_envs, dtype=bool) for key in info}


class HoldAction(VectorWrapper):
    """`uav_env.HoldAction` for a native batch, whose episodes all end at one step."""

    def __init__(self, env: VectorEnv[Array, Array, Array], slots: int = 3) -> None:
        check_count("slots", slots)
        if not isinstance(env.unwrapped, UAVNetworkVectorEnv):
            raise InputError("this wraps a native batch: wrap single envs in uav_env.HoldAction")
        super().__init__(env)
        self.slots, self._simulation = slots, env.unwrapped._simulation

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        earned = np.zeros(self.num_envs)
        for _ in range(1 if self._simulation.ended else self.slots):  # an autoreset is not held
            observations, rewards, terminated, truncated, info = self.env.step(actions)
            earned += rewards
            if terminated.any():
                break
        return observations, earned, terminated, truncated, info
