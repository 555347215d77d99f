"""Muon for the hidden matrices and Adam for the rest, as the one optimiser that SB3 expects."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

LEAST_SIDE = 16  # a thinner matrix is an output head, which Muon does not suit


class MuonAdam(torch.optim.Optimizer):
    """It gets more from each episode than Adam alone, at one learning rate for both."""

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        hidden: list[Tensor] = []
        rest: list[Tensor] = []
        for each in parameters:
            (hidden if each.ndim == 2 and min(each.shape) >= LEAST_SIDE else rest).append(each)
        self._parts = (
            torch.optim.Muon(
                [{"params": hidden}],
                lr,
                weight_decay=0,
                momentum=0.9,
                adjust_lr_fn="match_rms_adamw",
            ),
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
