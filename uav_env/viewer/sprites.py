"""The marks on the map. Each is drawn once, large, and shrunk so that its edges are smooth."""

import math
from functools import lru_cache

import pygame

from uav_env.viewer.canvas import INK, PAPER, WORST, Colour, lettering, uav_colour

POWER_LEVELS = 24
_OVERSIZE = 4


class _Sketch:
    def __init__(self, radius: float, scale: float, edge: Colour) -> None:
        self._side, self._unit = 2 * math.ceil(radius * scale) + 2, scale * _OVERSIZE
        self._large = pygame.Surface((self._side * _OVERSIZE,) * 2, pygame.SRCALPHA)
        self._large.fill((*edge, 0))  # or shrinking would mix black into the edge

    def disc(self, colour: tuple[int, ...], radius: float, at: complex = 0) -> None:
        pygame.draw.circle(self._large, colour, self._pixel(at), radius * self._unit)

    def polygon(self, colour: Colour, corners: list[complex]) -> None:
        pygame.draw.polygon(self._large, colour, [self._pixel(corner) for corner in corners])

    def finish(self, label: pygame.Surface | None = None) -> pygame.Surface:
        sprite = pygame.transform.smoothscale(self._large, (self._side, self._side))
        if label is not None:
            sprite.blit(label, label.get_rect(center=sprite.get_rect().center))
        return sprite

    def _pixel(self, at: complex) -> tuple[float, float]:
        middle = self._large.get_width() / 2
        return middle + at.real * self._unit, middle + at.imag * self._unit


@lru_cache(512)
def uav(index: int, scale: float, numbered: bool = True) -> pygame.Surface:
    """A quadcopter, seen from above."""
    colour, sketch = uav_colour(index), _Sketch(13, scale, PAPER)
    rotors = [6.6 * corner for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)]
    for fill, radius in ((PAPER, 5.6), (colour, 4.7), (PAPER, 3.0)):
        for rotor in rotors:
            sketch.disc(fill, radius, rotor)
    sketch.disc(colour, 7.6)
    ink = INK if pygame.Color(colour).grayscale().r > 140 else PAPER
    return sketch.finish(lettering(str(index), ink, 10 * scale, True) if numbered else None)


@lru_cache(1024)
def halo(colour: Colour, level: int, scale: float) -> pygame.Surface:
    """A ring round a UAV, whose area is in proportion to its power."""
    radius = math.sqrt(11**2 + (26**2 - 11**2) * level / POWER_LEVELS)
    sketch = _Sketch(radius, scale, colour)
    sketch.disc((*colour, 110), radius)
    sketch.disc((*colour, 48), radius - 0.9)
    return sketch.finish()


@lru_cache(256)
def user(colour: Colour, hollow: bool, scale: float) -> pygame.Surface:
    sketch = _Sketch(6.2, scale, PAPER)
    sketch.disc(PAPER, 6.2)
    sketch.disc(colour, 5)
    if hollow:
        sketch.disc(PAPER, 3.2)
    return sketch.finish()


@lru_cache(16)
def worst_ring(scale: float) -> pygame.Surface:
    sketch = _Sketch(11, scale, WORST)
    sketch.disc(WORST, 11)
    sketch.disc((*WORST, 0), 8.6)
    return sketch.finish()


@lru_cache(64)
def home(colour: Colour, scale: float) -> pygame.Surface:
    sketch = _Sketch(6.5, scale, colour)
    for fill, radius in ((colour, 6.5), (PAPER, 3.8)):
        sketch.polygon(fill, [radius * 1j**turn for turn in range(4)])
    return sketch.finish()


@lru_cache(64)
def pointer(colour: Colour, scale: float) -> pygame.Surface:
    """A triangle that points to the right."""
    sketch = _Sketch(4, scale, colour)
    sketch.polygon(colour, [4, -3 + 4j, -3 - 4j])
    return sketch.finish()
