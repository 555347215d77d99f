"""A policy is marked blind to a world that it did not train in, and is not crippled by its form."""

import json

import pytest

import agents
from agents.conditions import blind_keys, conditions_of
from agents.migration import migrated_header
from uav_bench.competitors.roster import fly_named
from uav_env import Scenario, fly, score
from uav_env.model.registry import PART_KEYS

SITE = Scenario(users_m=[[-640, 520], [-180, 790], [710, 430], [560, -680]], period_s=30)
TRACKED = {"tracks": [[0, 0, 0, 0], [9, 0, 90, 0]], "users_m": None}


def steep(links):
    return 1e-6 / links.distance_m**3


@pytest.mark.parametrize(
    ("name", "keys", "blind"),
    [
        ("ppo", {}, []),
        ("ppo", {"channel": "urban", "rician_k_db": 3}, ["channel", "rician_k_db"]),
        ("ppo", {"user_speed_mps": 2}, ["user_speed_mps"]),
        ("ppo-urban", {"channel": "urban"}, []),
        ("ppo-urban", {"channel": "high-rise"}, ["channel"]),
        ("ppo-urban", {}, ["channel"]),
        ("ppo-mobile", {}, []),
        ("ppo-mobile", {"user_speed_mps": 2}, []),
        ("ppo-mobile", {"user_speed_mps": 2, "mobility": "random-waypoint"}, ["mobility"]),
        ("ppo-mobile", TRACKED, ["tracks"]),
        ("generalist", {"channel": "high-rise", "rician_k_db": 3, "user_speed_mps": 2}, []),
        ("generalist", TRACKED, ["tracks"]),
    ],
)
def test_the_shipped_policies_know_their_worlds(name, keys, blind):
    assert agents.load(name).blind_to(SITE.replace(**keys)) == blind


@pytest.mark.parametrize("name", ["ppo", "generalist", "ppo+online"])
def test_a_custom_channel_is_marked_and_scores_as_its_keys_do(name):
    flown = fly_named(name, SITE, channel=steep)
    assert flown.notes["blind_to"] == ["channel"]
    keyed = score(fly_named(name, SITE.replace(path_loss_exponent=3))).value
    # The generalist's network is told the exponent that the keys have.
    assert score(flown).value == pytest.approx(keyed, rel=0.2 if name == "generalist" else 1e-3)


def test_a_generalist_that_is_not_told_the_channel_reads_its_scale():
    generalist, faint = agents.load("generalist"), SITE.replace(reference_gain_db=-80)
    flown = fly(generalist, SITE, channel=lambda links: 1e-8 / links.distance_m**2, blind=True)
    assert score(flown).value == pytest.approx(score(fly(generalist, faint)).value, rel=1e-3)


@pytest.mark.parametrize("algorithm", ["ppo", "generalist"])
def test_a_policy_knows_the_custom_channel_that_it_trained_on(algorithm, tmp_path):
    small = {"steps": 8, "n_envs": 8, "validation_episodes": 2, "width": 8, "depth": 1}
    training = agents.Training(algorithm=algorithm, **small)
    agents.train(training, tmp_path, channel=steep, period_s=3)
    policy = agents.load(tmp_path / "last.safetensors")
    assert policy.blind_to(SITE, steep) == []
    assert policy.blind_to(SITE) == policy.blind_to(SITE, lambda links: 0) == ["channel"]


@pytest.mark.parametrize("key", [key for key, (_, field) in PART_KEYS.items() if field.examples])
def test_every_parts_key_is_recorded_and_a_policy_without_it_is_blind(key):
    flown = conditions_of(SITE.replace(**{key: PART_KEYS[key][1].examples[0]}))
    assert blind_keys({}, flown) == [key]
    assert blind_keys(json.loads(json.dumps(flown)), flown) == []


def test_an_older_checkpoints_world_is_read_from_its_settings():
    def world(settings):
        return migrated_header({"format": 3, "origin": {"settings": settings}})["mission"]

    assert world({"own_channel": "steep@0123abcd"}) == {"channel": "custom:steep"}
    mix = [{"channel": "urban"}, {"channel": "steep@0123abcd"}]
    assert world({"mix": mix, "problem": {"scenario": {"user_speed_mps": 2}}}) == {
        "channel": "custom:steep urban",
        "user_speed_mps": "set",
        "mobility": "gauss-markov",
    }
