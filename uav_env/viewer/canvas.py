"""Colours, type and smooth shapes, in layout units that any scale turns into pixels."""

import importlib.util
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pygame

from uav_env.base.arrays import Array
from uav_env.viewer.upstream import draw_line, draw_lines

Colour: TypeAlias = tuple[int, int, int]

PAPER, GROUND, GRID = (255, 255, 255), (246, 247, 249), (228, 231, 236)
INK, MUTED, FAINT = (28, 33, 43), (96, 105, 120), (176, 184, 196)
WORST, NEED, BLOCKED = (190, 20, 50), (213, 94, 0), (232, 36, 28)
# From Okabe and Ito's palette, and Tol's. None is red, and every UAV also carries its number.
UAV_COLOURS = (
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (204, 121, 167),
    (86, 180, 233),
    (51, 34, 136),
    (153, 153, 51),
    (0, 0, 0),
)


def uav_colour(uav: int) -> Colour:
    return UAV_COLOURS[uav % len(UAV_COLOURS)]


@lru_cache(256)
def tint(colour: Colour, strength: float) -> Colour:
    """The colour as it looks when partly see-through."""
    mixed = pygame.Color(GROUND).lerp(colour, strength)
    return mixed.r, mixed.g, mixed.b


@lru_cache(256)
def shade(colour: Colour) -> Colour:
    """The colour, dark enough for type."""
    mixed = pygame.Color(colour).lerp(INK, 0.3)
    return mixed.r, mixed.g, mixed.b


def gradient(stops: Sequence[Colour], count: int) -> Array:
    """Through evenly spaced stops, as (count, 3) bytes."""
    places = np.linspace(0, len(stops) - 1, count)
    parts = [np.interp(places, range(len(stops)), each) for each in np.array(stops).T]
    return np.column_stack(parts).astype(np.uint8)


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> complex:
        return complex(self.left + self.width / 2, self.top + self.height / 2)


class Canvas:
    """A surface on which points are x + iy in layout units, with y downwards."""

    def __init__(self, surface: pygame.Surface, scale: float) -> None:
        self.surface, self.scale = surface, scale

    def rect(self, box: Box) -> pygame.Rect:
        scale = self.scale
        left, top = round(box.left * scale), round(box.top * scale)
        width, height = round(box.right * scale) - left, round(box.bottom * scale) - top
        return pygame.Rect(left, top, max(width, 1), max(height, 1))

    def clip(self, box: Box | None) -> None:
        self.surface.set_clip(None if box is None else self.rect(box))

    def fill(self, colour: Colour, box: Box) -> None:
        self.surface.fill(colour, self.rect(box))

    def veil(self, box: Box) -> None:
        """A plate, for type over a busy ground."""
        rect = self.rect(box)
        plate = pygame.Surface(rect.size, pygame.SRCALPHA)
        pygame.draw.rect(plate, (*PAPER, 228), plate.get_rect(), 0, round(3 * self.scale))
        self.surface.blit(plate, rect)

    def stripes(self, colour: Colour, left: float, tops: Array, widths: Any, height: float) -> None:
        """Many boxes of one height from one left edge, much faster than one by one."""
        rects = np.empty((len(tops), 4))
        rects[:, 0], rects[:, 1], rects[:, 2], rects[:, 3] = left, tops, widths, height
        pixels = np.rint(rects * self.scale).astype(int)
        pixels[:, 3] = pixels[:, 3].clip(1)
        for rect in pixels[pixels[:, 2] > 0].tolist():
            self.surface.fill(colour, rect)

    def line(self, colour: Colour, start: complex, end: complex, width: float = 1) -> None:
        start, end, pixels = start * self.scale, end * self.scale, max(round(width * self.scale), 1)
        if abs(end - start) >= 1:
            ends = (start.real, start.imag), (end.real, end.imag)
            draw_line(self.surface, colour, *ends, pixels)

    def dashes(self, colour: Colour, start: complex, end: complex, width: float = 1) -> None:
        count = int(abs(end - start) / 9) + 1
        step = (end - start) / (count - 0.45)
        for dash in range(count):
            self.line(colour, start + dash * step, start + (dash + 0.55) * step, width)

    def curves(self, colours: Sequence[Colour], paths: Array, width: float = 1) -> None:
        """A line along each row of (paths, points).

        A wide one is made of thin ones side by side, since pygame's own have burrs at the joints.
        """
        if paths.shape[1] < 2:
            return
        spread = max(width * self.scale - 1, 0)
        strands = paths[:, None] * self.scale
        if spread:
            headings = np.gradient(paths, axis=1)
            across = 1j * headings / (np.abs(headings) + 1e-9)
            offsets = np.linspace(-spread / 2, spread / 2, math.ceil(spread / 0.6) + 1)
            strands = strands + offsets[:, None] * across[:, None]
        corners = np.ascontiguousarray(strands).view(float).reshape(*strands.shape, 2).tolist()
        for colour, bundle in zip(colours, corners, strict=True):
            for strand in bundle:
                draw_lines(self.surface, colour, False, strand)

    def stamp(self, sprite: pygame.Surface, at: complex, align: float = 0.5) -> float:
        """Put a sprite's left (0), middle or right (1) at a point, and return its width."""
        width, height = sprite.get_size()
        at *= self.scale
        self.surface.blit(sprite, (round(at.real - align * width), round(at.imag - height / 2)))
        return width / self.scale

    def text(
        self,
        words: str,
        at: complex,
        colour: Colour = MUTED,
        size: float = 11,
        *,
        align: float = 0,
        bold: bool = False,
    ) -> float:
        return self.stamp(lettering(words, colour, size * self.scale, bold), at, align)

    def image(self, rgb: Array, box: Box, *, smooth: bool = False) -> None:
        """Stretch (rows, columns, 3) bytes over a box."""
        rect = self.rect(box)
        stretch = pygame.transform.smoothscale if smooth else pygame.transform.scale
        stretch(as_surface(np.ascontiguousarray(rgb)), rect.size, self.surface.subsurface(rect))


def as_surface(rgb: Array) -> pygame.Surface:
    """A surface that draws straight into (height, width, 3) bytes, which saves a conversion."""
    return pygame.image.frombuffer(rgb.data, (rgb.shape[1], rgb.shape[0]), "RGB")


@lru_cache(2048)
def lettering(words: str, colour: Colour, size_px: float, bold: bool = False) -> pygame.Surface:
    """Small type is set large and shrunk, as hinting would space its letters unevenly."""
    oversize = 3 if size_px < 14 else 1
    large = _font(round(size_px * oversize), bold).render(words, True, colour)
    return large if oversize == 1 else pygame.transform.smoothscale_by(large, 1 / oversize)


@cache
def _font(size_px: int, bold: bool) -> pygame.font.Font:
    """DejaVu Sans, which comes with Matplotlib: the same on every machine, in many scripts."""
    pygame.font.init()
    pygame.register_quit(_font.cache_clear)  # closing any other env calls pygame.quit()
    spec = importlib.util.find_spec("matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    path = Path((spec and spec.origin) or "").parent / "mpl-data" / "fonts" / "ttf" / name
    return pygame.font.Font(path if path.is_file() else None, size_px)
