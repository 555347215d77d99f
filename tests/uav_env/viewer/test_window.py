"""The window's controls, driven by events on SDL's dummy driver, with a clock that never waits."""

from types import SimpleNamespace

import gymnasium
import pygame
import pytest
from pygame import K_DOWN, K_END, K_HOME, K_LEFT, K_RIGHT, K_SPACE, K_UP

from uav_env import InputError
from uav_env.viewer import Film, Viewer
from uav_env.viewer.window import Window


def key(code, mod=0):
    return pygame.event.Event(pygame.KEYDOWN, key=code, mod=mod)


def mouse(kind, x, y):
    return pygame.event.Event(kind, pos=(x, y), button=pygame.BUTTON_LEFT)


@pytest.fixture
def script(monkeypatch):
    """Feed one event (or None) a tick, and then close. Returns the slots that were shown."""
    clock = SimpleNamespace(tick=lambda per_s: 1000 / per_s)
    monkeypatch.setattr(pygame.time, "Clock", lambda: clock)
    monkeypatch.setattr(pygame.display, "get_desktop_sizes", lambda: [(4000, 4000)])
    shown, show = [], Window._show
    monkeypatch.setattr(Window, "_show", lambda self: (show(self), shown.append(self.slot)))

    def feed(*events):
        queue = iter(events)
        quit_ = pygame.event.Event(pygame.QUIT)
        monkeypatch.setattr(pygame.event, "get", lambda: filter(None, [next(queue, quit_)]))
        return shown

    return feed


@pytest.fixture
def film(hovering):
    return Film(hovering(slots=90))


def test_pause_and_step(film, script):
    steps = [key(K_LEFT), key(K_RIGHT), key(K_RIGHT, pygame.KMOD_LSHIFT), key(K_LEFT)]
    shown = script(key(K_SPACE), *[None] * 8, *steps, key(K_END), key(K_RIGHT), key(K_HOME))
    film.play()
    assert shown == [0] * 11 + [1, 11, 10, 89, 89, 0]


@pytest.mark.parametrize(("presses", "slots"), [([], 15), ([K_UP], 30), ([K_DOWN] * 2, 3.75)])
def test_speed_in_a_second_of_sixty_ticks(film, script, presses, slots):
    shown = script(*map(key, presses), *[None] * 60)
    film.play()
    assert shown[-1] == pytest.approx(slots, abs=1)


def test_a_film_rests_on_its_result_and_begins_again(film, script):
    shown = script(key(K_END), key(K_SPACE), *[None] * 140)
    film.play()
    assert 120 <= shown.count(89) <= 128 and shown[-1] < 5


def test_dragging_scrubs_and_a_click_on_the_map_pauses(film, script):
    down, move, up = pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION, pygame.MOUSEBUTTONUP
    drag = [mouse(down, 224, 522), mouse(move, 5000, 0), mouse(move, 640, 9), mouse(up, 640, 9)]
    shown = script(mouse(down, 200, 200), *drag, mouse(move, 16, 522), *[None] * 8)
    film.play()
    assert shown == [0, 0, 22, 89] + [67] * 11


def test_h_shows_the_heat_map(film, script, monkeypatch):
    drawn, draw = [], film._renderer.draw
    monkeypatch.setattr(film._renderer, "draw", lambda *given: drawn.append(given) or draw(*given))
    script(key(K_SPACE), key(pygame.K_h), None, key(pygame.K_h))
    film.play()
    assert [coverage for *_, coverage in drawn] == [False, False, True, False]


def test_a_paused_episode_waits_steps_and_looks_back(hovering, script):
    viewer, plan = Viewer("human"), hovering()
    back_and_on = [key(K_LEFT), key(K_RIGHT), key(K_RIGHT)]
    shown = script(*[None] * 4, key(K_SPACE), *[None] * 9, *back_and_on)
    viewer.render(plan, 0)
    assert shown == [0] * 4
    viewer.render(plan, 1)
    assert shown[4:] == [1] * 11 + [0, 1]
    for slot in range(2, 10):  # closed by hand, the window stays closed
        viewer.render(plan, slot)
    assert shown[17:] == [2]
    viewer.close()


def test_an_env_shows_as_many_slots_a_second_as_its_metadata_says(script):
    env = gymnasium.make("UAVNetworkFlight-v0", render_mode="human")
    shown = script(*[None] * 100)
    env.metadata["render_fps"] = 3
    env.reset(seed=0)
    assert len(shown) == 60 / 3
    env.metadata["render_fps"] = 30
    env.step([0] * 6)
    assert len(shown) == 60 / 3 + 60 / 30
    env.metadata["render_fps"] = 0
    with pytest.raises(InputError, match="render_fps"):
        env.unwrapped.render()
    env.close()
