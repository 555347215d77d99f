"""The marks on the map. Each is drawn once, large, and shrunk so that its edges are smooth."""

import cmath
import math
from functools import lru_cache

import pygame

from uav_env.viewer.canvas import text_sprite, uav_colour
from uav_env.viewer.colours import INK, MUTED, NEED, PAPER, WORST, Colour
from uav_env.viewer.site_shapes import RADIUS, Shape

LEVELS = 24  # of power, charge and need
# Outlines that point to the right, as x + iy. Each is one half, and the other is its mirror image.
AEROPLANE = (
    *(19, 17.5 + 1.5j, 14 + 2.6j, 6.5 + 2.8j),  # the nose
    *(-5 + 18j, -8 + 18j, -3 + 3j),  # a wing
    *(-12.5 + 1.6j, -16.5 + 6.5j, -18.5 + 6.5j, -16.5),  # the tail
)
ARROW = (26, 18 + 4.8j, 18 + 1.4j, 6 + 1.4j)
_OVERSIZE = 4


def towards(heading_deg: int) -> complex:
    """A step of 1 along a heading, on a screen whose y points down."""
    return cmath.rect(1, -math.radians(heading_deg))


class _Sketch:
    def __init__(self, radius: float, scale: float, edge: Colour) -> None:
        self._side, self._unit = 2 * math.ceil(radius * scale) + 2, scale * _OVERSIZE
        self._large = pygame.Surface((self._side * _OVERSIZE,) * 2, pygame.SRCALPHA)
        self._large.fill((*edge, 0))  # or shrinking would mix black into the edge

    def disc(self, colour: tuple[int, ...], radius: float, at: complex = 0) -> None:
        pygame.draw.circle(self._large, colour, self._pixel(at), radius * self._unit)

    def polygon(self, colour: Colour, corners: list[complex]) -> None:
        pygame.draw.polygon(self._large, colour, [self._pixel(corner) for corner in corners])

    def box(self, colour: Colour, corner: complex, opposite: complex) -> None:
        across = (opposite - corner).real
        self.polygon(colour, [corner, corner + across, opposite, opposite - across])

    def outline(self, colour: Colour, half: tuple[complex, ...], heading_deg: int) -> None:
        """A symmetric shape, turned to a heading. A white rim sets it off from trails and links."""
        whole = [*half, *(corner.conjugate() for corner in reversed(half))]
        corners = [corner * towards(heading_deg) for corner in whole]
        for eighth in range(8):
            self.polygon(PAPER, [corner + towards(45 * eighth) for corner in corners])
        self.polygon(colour, corners)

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
    return sketch.finish(_number(index, scale) if numbered else None)


@lru_cache(1024)
def aeroplane(
    index: int, heading_deg: int | None, scale: float, numbered: bool = True
) -> pygame.Surface:
    """A fixed wing, seen from above. With no heading it is only a disc, which points nowhere."""
    colour, sketch = uav_colour(index), _Sketch(21, scale, PAPER)
    sketch.disc(PAPER, 8)
    if heading_deg is not None:
        sketch.outline(colour, AEROPLANE, heading_deg)
    sketch.disc(colour, 7)
    return sketch.finish(_number(index, scale) if numbered else None)


@lru_cache(1024)
def arrow(
    colour: Colour, heading_deg: int, scale: float, half: tuple[complex, ...] = ARROW
) -> pygame.Surface:
    """An arrow away from the mark at the sprite's middle: by default, a quadcopter's heading."""
    sketch = _Sketch(27, scale, PAPER)
    sketch.outline(colour, half, heading_deg)
    return sketch.finish()


def _number(index: int, scale: float) -> pygame.Surface:
    ink = INK if pygame.Color(uav_colour(index)).grayscale().r > 140 else PAPER
    return text_sprite(str(index), ink, 10 * scale, True)


@lru_cache(1024)
def halo(colour: Colour, level: int, scale: float) -> pygame.Surface:
    """A ring round a UAV, whose area is in proportion to its power."""
    radius = math.sqrt(11**2 + (26**2 - 11**2) * level / LEVELS)
    sketch = _Sketch(radius, scale, colour)
    sketch.disc((*colour, 110), radius)
    sketch.disc((*colour, 48), radius - 0.9)
    return sketch.finish()


@lru_cache(256)
def user(colour: Colour, hollow: bool, scale: float) -> pygame.Surface:
    """A user's dot."""
    sketch = _Sketch(6.2, scale, PAPER)
    sketch.disc(PAPER, 6.2)
    sketch.disc(colour, 5)
    if hollow:
        sketch.disc(PAPER, 3.2)
    return sketch.finish()


@lru_cache(16)
def worst_ring(scale: float) -> pygame.Surface:
    """The ring round the worst user."""
    sketch = _Sketch(11, scale, WORST)
    sketch.disc(WORST, 11)
    sketch.disc((*WORST, 0), 8.6)
    return sketch.finish()


@lru_cache(64)
def home(colour: Colour, scale: float) -> pygame.Surface:
    """The diamond at a UAV's start."""
    sketch = _Sketch(6.5, scale, colour)
    for fill, radius in ((colour, 6.5), (PAPER, 3.8)):
        sketch.polygon(fill, [radius * 1j**turn for turn in range(4)])
    return sketch.finish()


@lru_cache(64)
def pad(colour: Colour, scale: float) -> pygame.Surface:
    """A landing pad, with its H."""
    sketch = _Sketch(7, scale, colour)
    for fill, corner in ((colour, 6.5 + 6.5j), (PAPER, 3.4 + 4j), (colour, 1.5 + 4.2j)):
        sketch.box(fill, -corner, corner)
    sketch.box(PAPER, -2 - 0.8j, 2 + 0.8j)
    return sketch.finish()


@lru_cache(1024)
def battery(colour: Colour, level: int, scale: float) -> pygame.Surface:
    """A battery, filled to a level."""
    sketch = _Sketch(11, scale, MUTED)
    sketch.box(MUTED, -9.5 - 4j, 8.5 + 4j)
    sketch.box(MUTED, 8 - 1.8j, 10.3 + 1.8j)
    sketch.box(PAPER, -8.5 - 3j, 7.5 + 3j)
    if level:
        sketch.box(colour, -8 - 2.4j, -8 + 15 * level / LEVELS + 2.4j)
    return sketch.finish()


@lru_cache(256)
def need(level: int, scale: float) -> pygame.Surface:
    """An arc round a user, which unwinds as its data arrives."""
    sketch = _Sketch(9, scale, NEED)
    turns = (step / (2 * LEVELS) for step in range(2 * level + 1))
    sketch.polygon(NEED, [0, *(-8.8j * cmath.exp(2j * math.pi * turn) for turn in turns)])
    sketch.disc((*NEED, 0), 6)
    return sketch.finish()


@lru_cache(64)
def site(shape: Shape, scale: float, is_pale: bool = False) -> pygame.Surface:
    """A mast, a jammer or an eavesdropper, with a white rim."""
    sketch = _Sketch(RADIUS + 1, scale, PAPER)
    for _, corners in shape:
        for eighth in range(8):
            sketch.polygon(PAPER, [corner + towards(45 * eighth) for corner in corners])
    for colour, corners in shape:
        sketch.polygon(colour, list(corners))
    sprite = sketch.finish()
    if is_pale:
        sprite.set_alpha(130)
    return sprite


@lru_cache(16)
def dot(colour: Colour, scale: float) -> pygame.Surface:
    """One dot of a dotted line, with a white rim."""
    sketch = _Sketch(2.6, scale, PAPER)
    sketch.disc(PAPER, 2.6)
    sketch.disc(colour, 1.7)
    return sketch.finish()


@lru_cache(64)
def pointer(colour: Colour, scale: float) -> pygame.Surface:
    """A triangle that points to the right."""
    sketch = _Sketch(4, scale, colour)
    sketch.polygon(colour, [4, -3 + 4j, -3 - 4j])
    return sketch.finish()
