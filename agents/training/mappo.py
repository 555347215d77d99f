"""MAPPO (Yu and others, 2022) on the PettingZoo env, top to bottom.

The agents share one actor, which sees only its own agent's observation. A critic that sees the
whole state values the team's states, and plays no part in flying.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import Tensor, nn

from agents.networks.mlp import TeamPolicy
from uav_env.team_batch import TeamVecEnv

EPOCHS, MINIBATCH = 4, 512
GAE_LAMBDA, CLIP, MAX_GRADIENT = 0.8, 0.2, 0.5


class Rollout(NamedTuple):
    """A batch of whole episodes. Each field begins with the axes (decisions, episodes)."""

    views: Tensor  # (..., agents, size)
    states: Tensor  # (..., size)
    actions: Tensor  # (..., agents, numbers)
    log_probs: Tensor  # (..., agents)
    values: Tensor
    rewards: Tensor


class MAPPO(BaseAlgorithm):
    """Returns are counted in `return_scale`s. The base class keeps the log and the step count."""

    policy: TeamPolicy

    def __init__(self, policy: TeamPolicy, env: TeamVecEnv, return_scale: float) -> None:
        super().__init__(TeamPolicy, env, 0.0, device="cpu", support_multi_env=True)
        self.policy, self._teams, self._return_scale = policy, env, return_scale
        self.ent_coef = 0.0  # each round sets this, and `lr_schedule`
        self._setup_model()

    def _setup_model(self) -> None:
        self.policy.optimizer = torch.optim.Adam(self.policy.parameters(), eps=1e-5, fused=True)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer"], []

    def learn(self, total_timesteps: int, callback: Any = lambda: None, *_: Any, **__: Any) -> Self:
        """Go on for so many decisions of the team, in whole batches of episodes."""
        end = self.num_timesteps + total_timesteps
        views = self._teams.reset()
        while self.num_timesteps < end:
            rollout, views = self._fly(views)
            self.num_timesteps += rollout.rewards.numel()
            self._improve(rollout)
            earned = rollout.rewards.sum(0).mean().item() * self._return_scale
            self.logger.record("rollout/ep_rew_mean", earned)
            self.logger.dump(self.num_timesteps)
            callback()
        return self

    @torch.no_grad()
    def _fly(self, views: Any) -> tuple[Rollout, Any]:
        """One whole episode in each env, and the first views of the next."""
        env, steps, dones = self._teams, [], np.zeros(1, bool)
        while not dones.all():
            seen, states = torch.tensor(views), torch.tensor(env.states)
            distribution = self.policy.distribution(seen)
            actions = distribution.sample()
            log_probs = distribution.log_prob(actions).reshape(seen.shape[:2])
            actions = actions.reshape(*seen.shape[:2], -1)
            sent = actions if self.policy.log_std is None else actions.clamp(-1, 1)
            views, rewards, dones, _ = env.step(sent.flatten(1).numpy())
            values = self.policy.critic(states).flatten()
            scaled = torch.tensor(rewards / self._return_scale, dtype=torch.float32)
            steps.append((seen, states, actions, log_probs, values, scaled))
        return Rollout(*map(torch.stack, zip(*steps, strict=True))), views

    def _improve(self, rollout: Rollout) -> None:
        """PPO's clipped step for each agent, all on the team's advantage."""
        policy = self.policy
        advantages = advantages_of(rollout.rewards, rollout.values).flatten()
        views, states, actions, old_log_probs, values, _ = (part.flatten(0, 1) for part in rollout)
        returns = values + advantages
        advantages = (advantages - advantages.mean()) / (advantages.std(correction=0) + 1e-8)
        self._update_learning_rate(policy.optimizer)
        for _ in range(EPOCHS):
            for batch in torch.randperm(len(returns)).tensor_split(len(returns) // MINIBATCH or 1):
                distribution = policy.distribution(views[batch])
                log_probs = distribution.log_prob(actions[batch].flatten(0, 1))
                ratios = (log_probs.reshape(len(batch), -1) - old_log_probs[batch]).exp()
                clipped, gains = ratios.clamp(1 - CLIP, 1 + CLIP), advantages[batch, None]
                surrogate = torch.min(ratios * gains, clipped * gains).mean()
                entropy = distribution.entropy()
                assert entropy is not None
                error = (policy.critic(states[batch]).flatten() - returns[batch]).square().mean()
                policy.optimizer.zero_grad()
                (error - surrogate - self.ent_coef * entropy.mean()).backward()
                for network in (policy.actor, policy.critic):
                    nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT)
                policy.optimizer.step()


def advantages_of(rewards: Tensor, values: Tensor, decay: float = GAE_LAMBDA) -> Tensor:
    """Generalised advantages (decisions, ...) of whole episodes, with no discount."""
    advantages = rewards - values
    advantages[:-1] += values[1:]
    for decision in reversed(range(len(rewards) - 1)):
        advantages[decision] += decay * advantages[decision + 1]
    return advantages
