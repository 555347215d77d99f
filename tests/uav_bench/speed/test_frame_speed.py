import pytest

from uav_bench.speed import frames


def test_every_case_is_set_against_cart_pole():
    (section,) = frames.measure(quick=True)
    assert section.rows[0][:2] == ("CartPole-v1", "600 x 400")
    for _, pixels, frame_ms, pixel_ns, ratio in section.rows:
        width, height = map(int, pixels.split(" x "))
        assert pixel_ns == pytest.approx(frame_ms * 1e6 / (width * height))
        assert ratio == pytest.approx(pixel_ns / section.rows[0][3])
