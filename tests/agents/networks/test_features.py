"""The features that the networks share, and a field that none of them was written for."""

import numpy as np
import pytest
import torch

from agents import Training
from agents.converter import Converter
from agents.networks.features import least_of_others, part_fields, rate_features
from agents.networks.mlp_features import EgocentricFeatures
from agents.policy import new_policy
from uav_env.adapters.views import view_space
from uav_env.core import observations
from uav_env.core.observations import extra_columns, observation_space
from uav_env.model.observed import ObservationField
from uav_env.model.registry import PART_FIELDS

AXES = {"fleet": (1, 1), "uav": (2, 1), "user": (1, 3), "link": (2, 3)}


@pytest.mark.parametrize("convert", [np.array, torch.tensor])
def test_shared_features_by_hand(convert):
    distances = convert([[[1.0, 2.0], [3.0, 2.0], [4.0, 5.0]]])
    assert least_of_others(distances, 9).tolist() == [[[3, 2], [1, 2], [1, 2]]]
    assert least_of_others(distances[:, :1], 9).tolist() == [[[9, 9]]]
    expected = [[-1, 0.5], [-1, 1], np.tanh([-5, 5]), [1, np.exp(-7.5)]]
    found = [each.tolist() for each in rate_features(convert([0.0, 0.5]))]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("per", AXES)
def test_a_new_parts_field_reaches_every_network(per, monkeypatch, request):
    name = f"wind_per_{per}"
    monkeypatch.setitem(PART_FIELDS, name, ObservationField(name, per, high=7.0, width=5))
    observations._possible_sizes.cache_clear()
    request.addfinalizer(observations._possible_sizes.cache_clear)
    layout = 2, 3, (name,)
    space, columns = observation_space(*layout), extra_columns(*layout)[name]
    calm = torch.full((1, *space.shape), 0.5)
    calm[0, columns] = 0
    windy = calm.clone()
    windy[0, columns.start] = 7
    assert part_fields(windy, *layout)[name].shape == (1, *AXES[per], 5)

    policy = new_policy(Training(width=16).design, *layout)
    torch.nn.init.ones_(policy.network.mission[name].weight)
    assert policy.predict_values(windy) != policy.predict_values(calm)
    assert (EgocentricFeatures(space, layout, by_nearness=True)(windy) == 7).any()
    of_one_uav = EgocentricFeatures(view_space(*layout), layout, by_nearness=True, per_uav=True)
    assert (of_one_uav(torch.cat([windy, torch.ones(1, 5)], 1)) == 7).any()

    without = windy[0, : columns.start].numpy()
    assert Converter(2, 3, (), (name,)).observation(windy[0].numpy()).tolist() == without.tolist()
    assert Converter(2, 3, (name,), ()).observation(without).tolist() == calm[0].tolist()
