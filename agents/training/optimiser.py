"""Muon for the hidden matrices and Adam for the rest, as the one optimiser that SB3 expects."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

LEAST_SIDE = 16  # a thinner matrix is an output head, which Muon does not suit
MOMENTUM = 0.9
QUINTIC, ROUNDS = (3.4445, -4.7750, 2.0315), 5  # Muon's own (Jordan and others, 2024)


class Muon(torch.optim.Optimizer):
    """Nesterov momentum with every singular value brought near to 1, scaled as Adam's steps are.

    Torch's own works in bfloat16, which most processors only emulate, many times slower.
    """

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        [group] = self.param_groups
        for weights in (each for each in group["params"] if each.grad is not None):
            state = self.state[weights]
            if not state:
                state["momentum_buffer"] = torch.zeros_like(weights)
            momentum = state["momentum_buffer"].lerp_(weights.grad, 1 - MOMENTUM)
            size = group["lr"] * 0.2 * max(weights.shape) ** 0.5
            weights.sub_(_orthogonalised(weights.grad.lerp(momentum, MOMENTUM)), alpha=size)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Apply the quintic to the singular values, round after round, without finding them."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    linear, cubic, quintic = QUINTIC
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(ROUNDS):
        square = matrix @ matrix.T
        matrix = linear * matrix + (cubic * square + quintic * (square @ square)) @ matrix
    return matrix


class MuonAdam(torch.optim.Optimizer):
    """It gets more from each episode than Adam alone, at one learning rate for both."""

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        hidden: list[Tensor] = []
        rest: list[Tensor] = []
        for each in parameters:
            (hidden if each.ndim == 2 and min(each.shape) >= LEAST_SIDE else rest).append(each)
        self._parts = (
            Muon([{"params": hidden}], {"lr": lr}),
            torch.optim.Adam(rest, lr, eps=1e-5),
        )
        super().__init__([part.param_groups[0] for part in self._parts], {})

    def step(self, closure: Any = None) -> Any:
        for part in self._parts:
            part.step()

    def state_dict(self) -> dict[str, Any]:
        return {"parts": [part.state_dict() for part in self._parts]}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        for part, state in zip(self._parts, state_dict["parts"], strict=True):
            part.load_state_dict(state)
        self.param_groups = [part.param_groups[0] for part in self._parts]
