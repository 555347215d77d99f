import numpy as np
import pytest
import scipy.stats

from uav_bench.ranking import stats

TRIALS = 1500
MORE_SIZES = [*((1, units) for units in (4, 5, 7, 20, 100)), (3, 1), (3, 3), (5, 100), (10, 100)]
SHAPES = {  # draws of mean 1
    "normal": lambda rng, size: rng.normal(1, 0.15, size),
    "flat": lambda rng, size: rng.uniform(0.5, 1.5, size),
    "long tail up": lambda rng, size: rng.lognormal(-0.125, 0.5, size),
    "long tail down": lambda rng, size: 1.1 - rng.gamma(2, 0.05, size),
}


def test_mean_and_interquartile_mean_by_hand():
    rates = np.array([[8.0, 1, 2, 3, 4, 5, 0, 100]])
    assert stats.mean(rates).value == 123 / 8
    assert stats.interquartile_mean(rates).value == (2 + 3 + 4 + 5) / 4


@pytest.mark.parametrize("count", [2, 3, 5, 7, 10])
def test_interquartile_mean_is_scipys_trimmed_mean(count):
    rates = np.random.default_rng(count).random((2, count))
    expected = scipy.stats.trim_mean(rates.ravel(), 0.25)
    assert stats.interquartile_mean(rates).value == pytest.approx(expected)


def test_without_skew_the_interval_is_students():
    # Ten aim to miss 2.5%, and a t table has 2.685 for that, at 9 degrees of freedom.
    margin = 2.685 / 6
    expected = (1.5, 1.5 - margin, 1.5 + margin)
    assert stats.mean(np.array([[1.0, 2.0] * 5])) == pytest.approx(expected, abs=1e-4)


def test_of_many_the_interval_is_the_bootstraps():
    rates = np.random.default_rng(0).gamma(4, size=(1, 1000))
    low, high = scipy.stats.bootstrap((rates[0],), np.mean, random_state=1).confidence_interval
    assert stats.mean(rates)[1:] == pytest.approx((low, high), abs=0.03 * (high - low))


def coverage(members, units, shape):
    """How often the mean, the interquartile mean and the ratio hold their truths."""
    rng, draw = np.random.default_rng([members, units]), SHAPES[shape]

    def effect(count):
        return draw(rng, count) if count > 1 else np.ones(1)

    axes = (members > 1) + (units > 1)
    population = np.prod([draw(rng, 200_000) for _ in range(axes)], axis=0)
    truths = 1, scipy.stats.trim_mean(population * rng.normal(1, 0.05, 200_000), 0.25), 2
    held = np.zeros(3)
    for _ in range(TRIALS):
        rates = effect(members)[:, None] * effect(units) * rng.normal(1, 0.05, (members, units))
        reference = effect(members)[:, None] * effect(units) / 2
        found = (
            stats.mean(rates),
            stats.interquartile_mean(rates),
            stats.paired_ratio(rates, reference),
        )
        held += [low <= truth <= high for (_, low, high), truth in zip(found, truths, strict=True)]
    return held / TRIALS


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("members", "units"),
    [
        *((1, 3), (1, 10), (3, 100)),
        *(pytest.param(*size, marks=pytest.mark.slow) for size in MORE_SIZES),
    ],
)
def test_intervals_cover(members, units, shape):
    assert coverage(members, units, shape).min() >= 0.93


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 1), (2, 50), (50, 2)])
def test_too_few_have_no_interval(shape):
    rates = np.random.default_rng(0).random(shape)
    for estimate in (stats.mean, stats.interquartile_mean):
        assert estimate(rates)[1:] == (None, None)
    assert stats.paired_ratio(rates, 2 * rates[:1]).low is None
    assert stats.paired_ratio(2 * rates[:1], rates).low is None


def test_interval_covers_training_seeds():
    # Each checkpoint is the same on every scenario, so all the doubt is in which one is drawn.
    checkpoints = np.array([[10.0], [10.1], [10.3]])
    assert stats.mean(checkpoints.repeat(50, axis=1)) == pytest.approx(stats.mean(checkpoints.T))


def test_an_interval_keeps_to_what_can_be():
    rates = np.array([[0.1, 2, 4]])
    assert stats.mean(rates).low == 0
    assert stats.paired_ratio(rates, rates + 0.1, most=1).high == 1


def test_pairing_cancels_the_scenarios_difficulty():
    reference = np.array([[1.0, 10, 100]])
    assert stats.paired_ratio(1.2 * reference, reference) == pytest.approx((1.2, 1.2, 1.2))


def test_ratio_is_of_means():
    assert stats.paired_ratio(np.array([[2.0, 4]]), np.array([[1.0, 4]])).value == 1.2


def test_ratio_where_one_side_scores_nothing():
    assert stats.paired_ratio(np.ones((1, 3)), np.zeros((1, 3))) is None
    assert stats.paired_ratio(np.zeros((1, 3)), np.array([[1.0, 2, 4]])) == (0, 0, 0)
    assert stats.paired_ratio(np.array([[0.0, 2, 4]]), np.array([[0.0, 1, 2]])) == (2, 2, 2)


def test_a_tie_is_half_a_win():
    assert stats.win_rate(np.array([[2, 1 + 1e-9, 0, 3]]), np.ones((1, 4))) == 2.5 / 4
