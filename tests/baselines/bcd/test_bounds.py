"""The first-order bounds are bounds everywhere, and tight at the expansion point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from baselines.bcd.bounds import interference_tangent, square_tangent, total_rate_tangent


def vectors(size, low, high):
    return arrays(float, size, elements=st.floats(low, high))


def check_tangent(function, tangent, here, there, side):
    """`side` is 1 for a lower bound, and -1 for an upper one."""
    value, slopes = tangent
    assert value == pytest.approx(function(here), abs=1e-12)
    assert side * (function(there) - value - slopes @ (there - here)) >= -1e-9
    # A complex step gives the derivative without cancellation.
    exact = [function(here + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(here))]
    assert slopes == pytest.approx(exact, rel=1e-9, abs=1e-15)


@given(vectors(3, 0, 1000), vectors(3, 0, 800), vectors(3, 0, 800))
def test_23_is_below_the_total_rate(snr, here, there):
    def total_rate(ground2):
        return np.log(1 + (snr / (1 + ground2)).sum())

    check_tangent(total_rate, total_rate_tangent(snr, here), here, there, side=1)


@given(vectors(2, -20, 20), vectors(2, -20, 20), vectors(2, -20, 20))
def test_26_is_below_the_squared_distance_to_a_user(user, here, there):
    def ground2(place):
        return ((place - user) ** 2).sum()

    check_tangent(ground2, square_tangent(here - user), here, there, side=1)


@given(vectors((2, 2), -20, 20), vectors((2, 2), -20, 20))
def test_27_is_below_the_squared_gap_and_as_printed(here, there):
    before, after = here[0] - here[1], there[0] - there[1]
    check_tangent(lambda gap: (gap**2).sum(), square_tangent(before), before, after, side=1)
    value, slopes = square_tangent(before)
    printed = -before @ before + 2 * before @ after
    assert value + slopes @ (after - before) == pytest.approx(printed, abs=1e-9)


@given(vectors(3, 0, 1000), vectors(3, 0, 1), vectors(3, 0, 1))
def test_32_is_above_the_interference_rate(gains, here, there):
    def interference_rate(power):
        return np.log(1 + gains @ power)

    check_tangent(interference_rate, interference_tangent(gains, here), here, there, side=-1)
