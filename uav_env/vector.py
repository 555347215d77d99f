"""The native Gymnasium vector env, behind `gymnasium.make_vec`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from uav_env.arrays import Array
from uav_env.core.screen import METADATA, Screen
from uav_env.core.simulation import Simulation
from uav_env.errors import InputError
from uav_env.plan import Plan
from uav_env.settings import Settings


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
        self._autoreset = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self._autoreset}
        settings = Settings.parse(**arguments)
        self._simulation = Simulation(settings, num_envs, record or render_mode is not None)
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
        return self._simulation.reset(self.np_random, options), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        simulation, never = self._simulation, np.zeros(self.num_envs, dtype=bool)
        ended = simulation.slot and not simulation.running
        if ended and self._autoreset is AutoresetMode.NEXT_STEP:
            observations = simulation.reset(self.np_random)
            return observations, np.zeros(self.num_envs), never, never.copy(), {}
        observations, rewards = simulation.step(actions)
        if simulation.running:
            return observations, rewards, never, never.copy(), {}
        info = self._for_all(simulation.outcome())
        if self._autoreset is AutoresetMode.SAME_STEP:
            final_obs = np.fromiter(observations, dtype=object, count=self.num_envs)
            info = self._for_all({"final_obs": final_obs, "final_info": info})
            observations = simulation.reset(self.np_random)
        return observations, rewards, ~never, never, info

    def plans(self) -> list[Plan]:
        """What the episodes that have just ended flew, if the env was made with `record=True`."""
        return [self._simulation.plan(episode) for episode in range(self.num_envs)]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(self._screen.render(self._simulation, each) for each in range(self.num_envs))

    def close_extras(self, **_: Any) -> None:
        self._screen.close()

    def _for_all(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's masks, which say which envs each entry is about."""
        return info | {f"_{key}": np.ones(self.num_envs, dtype=bool) for key in info}
