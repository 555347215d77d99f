import numpy as np
import pytest
import scipy.stats

from uav_bench import stats


def test_mean_and_interquartile_mean_by_hand():
    rates = np.array([[8.0, 1, 2, 3, 4, 5, 0, 100]])
    assert stats.mean(rates).value == 123 / 8
    assert stats.interquartile_mean(rates).value == (2 + 3 + 4 + 5) / 4


@pytest.mark.parametrize("count", [2, 3, 5, 7, 10])
def test_interquartile_mean_is_scipys_trimmed_mean(count):
    rates = np.random.default_rng(count).random((2, count))
    expected = scipy.stats.trim_mean(rates.ravel(), 0.25)
    assert stats.interquartile_mean(rates).value == pytest.approx(expected)


def test_interval_is_the_binomials():
    # A resample of five 0s and five 1s has Binomial(10, 1/2) ones: P(<=1) = 1.1%, P(<=2) = 5.5%.
    assert stats.mean(np.array([[0.0, 1.0] * 5])) == (0.5, 0.2, 0.8)


def test_interval_agrees_with_scipys():
    rates = np.random.default_rng(0).gamma(4, size=(1, 60))
    expected = scipy.stats.bootstrap((rates[0],), np.mean, method="percentile", rng=1)
    assert stats.mean(rates)[1:] == pytest.approx(tuple(expected.confidence_interval), rel=0.01)


def test_one_run_has_no_interval():
    assert stats.mean(np.array([[1.5]])) == (1.5, None, None)
    assert stats.paired_ratio(np.array([[3.0]]), np.array([[2.0]])) == (1.5, None, None)


def test_interval_covers_training_seeds():
    # Each checkpoint is the same on every scenario, so all the doubt is in which one is drawn.
    assert stats.mean(np.array([[1.0] * 50, [3.0] * 50])) == (2, 1, 3)


def test_pairing_cancels_the_scenarios_difficulty():
    reference = np.array([[1.0, 10, 100]])
    assert stats.paired_ratio(1.2 * reference, reference) == pytest.approx((1.2, 1.2, 1.2))


def test_ratio_is_of_means():
    # The resamples give 2/1, 6/5 and 4/4, and the first and last have a quarter each.
    assert stats.paired_ratio(np.array([[2.0, 4]]), np.array([[1.0, 4]])) == (1.2, 1, 2)


def test_ratio_to_a_reference_that_scores_nothing():
    assert stats.paired_ratio(np.ones((1, 2)), np.zeros((1, 2))) is None
    assert stats.paired_ratio(np.ones((1, 2)), np.array([[0.0, 1]])) == (2, 1, np.inf)
    assert stats.paired_ratio(np.array([[0.0, 2]]), np.array([[0.0, 1]])) == (2, 2, 2)


def test_a_tie_is_half_a_win():
    assert stats.win_rate(np.array([[2, 1 + 1e-9, 0, 3]]), np.ones((1, 4))) == 2.5 / 4
