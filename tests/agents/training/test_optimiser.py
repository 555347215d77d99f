import pytest
import torch

from agents.training.optimiser import MuonAdam


def moved(optimiser_for, gradients):
    weights = torch.nn.Parameter(torch.zeros_like(gradients[0]))
    optimiser = optimiser_for(weights)
    for weights.grad in gradients:
        optimiser.step()
    return weights.detach()


def ours(weights):
    return MuonAdam([weights, torch.nn.Parameter(torch.zeros(1))], lr=0.1)


def test_a_step_is_the_quintic_of_the_singular_values_in_full_precision():
    gradient = torch.randn(32, 16, generator=torch.Generator().manual_seed(0))
    left, values, right = torch.linalg.svd(gradient.double(), full_matrices=False)
    values /= values.norm()
    for _ in range(5):
        values = 3.4445 * values - 4.775 * values**3 + 2.0315 * values**5
    expected = -0.1 * 0.2 * 32**0.5 * (left * values) @ right
    torch.testing.assert_close(moved(ours, [gradient]), expected.float(), atol=1e-5, rtol=0)


@pytest.mark.skipif(not hasattr(torch.optim, "Muon"), reason="it came in torch 2.9")
def test_it_follows_torchs_own_muon_to_within_bfloat16():
    gradients = list(torch.randn(4, 16, 48, generator=torch.Generator().manual_seed(0)))
    options = {"weight_decay": 0, "momentum": 0.9, "adjust_lr_fn": "match_rms_adamw"}
    theirs = moved(lambda weights: torch.optim.Muon([weights], 0.1, **options), gradients)
    assert (moved(ours, gradients) - theirs).norm() < 0.03 * theirs.norm()
