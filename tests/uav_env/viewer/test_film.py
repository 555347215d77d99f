import base64
import io
import re

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from uav_env import InputError
from uav_env.viewer import Film, video
from uav_env.viewer.playback import Playback


@pytest.fixture
def film(hovering):
    return Film({'"<b>': hovering(), "b": hovering(served=(1,))}, scale=0.5, seconds=1)


def error(seen, frame):
    return np.abs(np.asarray(seen).astype(int) - frame).mean()


def test_a_gif_has_every_slot_and_holds_the_last(film, tmp_path):
    film.save(path := tmp_path / "new" / "-a %d:b.GIF")
    with Image.open(path) as gif:
        frames = [(f.convert("RGB"), f.info["duration"]) for f in ImageSequence.Iterator(gif)]
        assert gif.info["loop"] == 0
    assert [duration for _, duration in frames] == [100] * 9 + [2000]
    for slot, (seen, _) in enumerate(frames):
        errors = [error(seen, film.frame(other)) for other in range(10)]
        assert np.argmin(errors) == slot and min(errors) < 1
    assert list(path.parent.iterdir()) == [path]


def test_an_mp4_plays_for_its_time_and_ends_on_the_result(film, tmp_path):
    film.save(tmp_path / "film.mp4")
    about, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "film.mp4"))
    assert about["duration"] == pytest.approx(1 + video.HOLD_S, abs=0.15)
    assert about["pix_fmt"].startswith("yuv420p")
    last = np.frombuffer(frames[-1], np.uint8).reshape(film.frame().shape)
    assert error(last, film.frame()) < min(3, error(last, film.frame(0)))


@pytest.mark.parametrize("suffix", [".gif", ".mp4"])
def test_one_slot_makes_a_film(hovering, tmp_path, suffix):
    Film(hovering(slots=1), scale=0.5).save(tmp_path / f"film{suffix}")
    assert len(list(imageio_ffmpeg.read_frames(str(tmp_path / f"film{suffix}")))) > 1


def test_a_long_plan_drops_slots_but_keeps_both_ends(hovering, tmp_path):
    drawn = []
    film = Film(hovering(slots=5000), scale=0.5, seconds=0.4)
    film.save(tmp_path / "film.gif", progress=lambda slots: drawn.extend(slots) or slots)
    assert len(drawn) == 10 and (drawn[0], drawn[-1]) == (0, 4999)


def test_a_png_is_the_frame(film, tmp_path):
    film.save(tmp_path / "still.png", slot=3)
    with Image.open(tmp_path / "still.png") as still:
        np.testing.assert_array_equal(still, film.frame(3))


def test_frames_are_the_caller_s_to_keep(film):
    first = film.frame(0)
    kept = first.copy()
    film.frame(5)[:] = 0
    np.testing.assert_array_equal(first, kept)
    np.testing.assert_array_equal(film.frame(0), kept)


def test_an_interrupted_or_failed_save_leaves_the_old_file(film, tmp_path, monkeypatch):
    def interrupted(slots):
        yield from slots[:3]
        raise KeyboardInterrupt

    (path := tmp_path / "film.mp4").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        film.save(path, progress=interrupted)
    monkeypatch.setitem(video.ENCODINGS, ".mp4", "-c:v no-such-codec")
    with pytest.raises(InputError, match=r"cannot write .*film\.mp4: FFmpeg failed.*no-such-codec"):
        film.save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_notebook_gets_a_film_and_stills(film):
    tag = re.fullmatch(r'<img alt="[^"<]*" src="data:image/gif;base64,(.+)">', film._repr_html_())
    assert Image.open(io.BytesIO(base64.b64decode(tag[1]))).n_frames == 10
    assert film.image(2)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda plan: Film([]), "1 to 12 plans, not 0"),
        (lambda plan: Film([plan] * 13), "1 to 12 plans, not 13"),
        (lambda plan: Film("plan.json"), "Plan.load"),
        (lambda plan: Film(plan, scale=float("nan")), "scale must be"),
        (lambda plan: Film(plan, seconds=0), "seconds must be"),
        (lambda plan: Film(plan).frame(10), "from 0 to 9, not 10"),
        (lambda plan: Film(plan).save("film.avi"), r"\.gif, \.mp4, \.png"),
    ],
)
def test_misuse_is_named(hovering, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(hovering())


def test_a_custom_channel_gets_no_heat_map_of_the_built_in_one(hovering):
    plan = hovering()
    with pytest.raises(InputError, match="custom channel"):
        Film(plan.replace(gains=plan.link_gains()), coverage=True)


def test_a_plan_with_its_own_gains_says_so_in_the_picture(hovering):
    plan = hovering()
    marked = plan.replace(gains=plan.link_gains())
    assert (Playback(plan).caveat, Playback(marked).caveat) == ("", "on a custom channel")
    assert (Film(plan).frame() != Film(marked).frame()).any()
