"""The pair network as a Stable-Baselines3 policy, for every id but the Compass."""

from typing import Any, Self

import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.utils import get_device
from torch import Tensor, nn

from agents.networks.pair_features import describe
from agents.networks.pairs import PairNetwork
from uav_env.base.errors import InputError, unknown
from uav_env.core.controls import CLIMBS
from uav_env.core.observations import layout_of

CUSTOM = ("width", "depth", "bfloat16")
HONOURED = ("log_std_init", "normalize_images", "optimizer_class", "optimizer_kwargs")
# The other stock options, each with the values that describe this network, and why no other does.
_OWN_LAYERS, _OWN_NOISE = "it has layers of its own: set width and depth", "its noise is Gaussian"
_OWN_FEATURES = "actor and critic share features of its own"
FIXED: dict[str, tuple[list[Any], str]] = {
    "net_arch": ([None], _OWN_LAYERS),
    "activation_fn": ([nn.ReLU], _OWN_LAYERS),
    "ortho_init": ([False], _OWN_LAYERS),
    "use_sde": ([False], _OWN_NOISE),
    "full_std": ([True], _OWN_NOISE),
    "use_expln": ([False], _OWN_NOISE),
    "squash_output": ([False], _OWN_NOISE),
    "features_extractor_class": ([FlattenExtractor], _OWN_FEATURES),
    "features_extractor_kwargs": ([None, {}], _OWN_FEATURES),
    "share_features_extractor": ([True], _OWN_FEATURES),
}
STANDARDISED = -0.5  # far below any raw time, rate or link quality, and a usual z-score


class PairPolicy(ActorCriticPolicy):
    """Use as `PPO(PairPolicy, env)`. Its weights do not depend on the numbers of UAVs and users.

    It reads the env's own observations, and refuses normalised ones.
    """

    def __init__(
        self,
        observation_space: spaces.Box,
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        width: int = 64,
        depth: int = 3,
        bfloat16: bool = False,
        **kwargs: Any,
    ) -> None:
        for name in kwargs.keys() - HONOURED:
            if name not in FIXED:
                raise unknown("option of PairPolicy", name, [*CUSTOM, *HONOURED])
            fitting, reason = FIXED[name]
            if (given := kwargs.pop(name)) not in fitting:
                raise InputError(f"PairPolicy cannot take {name}={given!r}, as {reason}")
        self._shape: dict[str, Any] = {"width": width, "depth": depth, "bfloat16": bfloat16}
        self.n_uavs, self.n_users, self.extras = layout_of(observation_space)
        if action_space.shape in ((), (self.n_uavs,)):
            raise InputError("PairPolicy heads for users: the Compass id needs an MlpPolicy")
        super().__init__(observation_space, action_space, lr_schedule, net_arch=[], **kwargs)
        self._unsigned = torch.from_numpy(observation_space.low == 0).nonzero().flatten()

    @classmethod
    def load(cls, path: str, device: torch.device | str = "auto") -> Self:
        """Open what `save` wrote. The first release also stored options that played no part."""
        saved = torch.load(path, get_device(device), weights_only=False)
        policy = cls(**{name: item for name, item in saved["data"].items() if name not in FIXED})
        policy.load_state_dict(saved["state_dict"])
        return policy.to(get_device(device))

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = PairNetwork(**self._shape, extras=self.extras)
        if isinstance(self.action_space, spaces.Box):  # one spread each: velocity, power, shares
            self.log_std = nn.Parameter(torch.full((3,), self.log_std_init - 1.0))
        arguments = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **arguments)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        stock = super()._get_constructor_parameters()
        return {name: stock[name] for name in stock.keys() - FIXED.keys()} | self._shape

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self._judge(obs)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, values = self._judge(obs)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any) -> Distribution:
        return self._judge(obs)[0]

    def predict_values(self, obs: Any) -> Tensor:
        return self._judge(obs)[1]

    def _judge(self, observations: Tensor) -> tuple[Distribution, Tensor]:
        if observations[:, self._unsigned].min() < STANDARDISED:
            raise InputError(
                "PairPolicy needs the env's own observations, and these look normalised: "
                "give VecNormalize norm_obs=False"
            )
        pairs = describe(observations.float(), self.n_uavs, self.n_users, self.extras)
        target, served, power, climb, values = self.network(pairs)
        if not isinstance(self.action_space, spaces.Box):
            logits = torch.cat([target, served, power, climb], dim=-1).flatten(1)
            return self.action_dist.proba_distribution(logits), values
        # A Box action is the mean of the discrete choices, so it too turns with the site.
        velocity = 2 * (target.softmax(-1)[..., :-1, None] * pairs.headings).sum(2)
        levels = torch.linspace(-1.5, 1.5, power.shape[-1], device=power.device)
        shares = 2 * served[..., :-1].softmax(-1) - 1
        climbs = "altitudes" in self.extras
        level = self.action_space.shape[0] // self.n_uavs - climbs  # numbers before the climb
        means = torch.cat([velocity, power.softmax(-1) @ levels[:, None], shares], dim=-1)
        means = means[..., :level]
        if climbs:
            rises = 1.5 * torch.tensor(CLIMBS, device=climb.device)
            means = torch.cat([means, climb.softmax(-1) @ rises[:, None]], dim=-1)
        log_std = self.log_std[[0, 0, 1, *[2] * (level - 3), *[0] * climbs]].repeat(self.n_uavs)
        return self.action_dist.proba_distribution(means.flatten(1), log_std), values
