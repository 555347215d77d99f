"""Text, smooth shapes and mixed colours, in layout units that any scale turns into pixels."""

import importlib.util
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pygame

from uav_env.base.arrays import Array
from uav_env.viewer.colours import GROUND, INK, MUTED, PAPER, UAV_COLOURS, Colour
from uav_env.viewer.upstream import draw_line, draw_lines


def uav_colour(uav: int) -> Colour:
    return UAV_COLOURS[uav % len(UAV_COLOURS)]


@lru_cache(256)
def tint(colour: Colour, strength: float, over: Colour = GROUND) -> Colour:
    """The colour as it looks when partly transparent."""
    mixed = pygame.Color(over).lerp(colour, strength)
    return mixed.r, mixed.g, mixed.b


def darkened(colour: Colour) -> Colour:
    """The colour, dark enough for text."""
    return tint(INK, 0.3, over=colour)


def gradient(stops: Sequence[Colour], count: int) -> Array:
    """A colour scale through evenly spaced stops, as (count, 3) bytes."""
    places = np.linspace(0, len(stops) - 1, count)
    channels = [np.interp(places, range(len(stops)), each) for each in np.array(stops).T]
    return np.column_stack(channels).astype(np.uint8)


class Box(NamedTuple):
    """A rectangle in layout units."""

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
        """A box in whole pixels, and at least one each way."""
        scale = self.scale
        left, top = round(box.left * scale), round(box.top * scale)
        width, height = round(box.right * scale) - left, round(box.bottom * scale) - top
        return pygame.Rect(left, top, max(width, 1), max(height, 1))

    def clip(self, box: Box | None) -> None:
        self.surface.set_clip(None if box is None else self.rect(box))

    def fill(self, colour: Colour, box: Box) -> None:
        self.surface.fill(colour, self.rect(box))

    def backing(self, box: Box) -> None:
        """A pale backing, for text over a busy background."""
        rect = self.rect(box)
        backing = pygame.Surface(rect.size, pygame.SRCALPHA)
        pygame.draw.rect(backing, (*PAPER, 228), backing.get_rect(), 0, round(3 * self.scale))
        self.surface.blit(backing, rect)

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

        A wide one is made of thin ones side by side, since pygame's have burrs at the joints.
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
        """Write a line, aligned as in `stamp`, and return its width."""
        return self.stamp(text_sprite(words, colour, size * self.scale, bold), at, align)

    def image(self, rgb: Array, box: Box, *, smooth: bool = False) -> None:
        """Stretch (rows, columns, 3) bytes over a box."""
        rect = self.rect(box)
        stretch = pygame.transform.smoothscale if smooth else pygame.transform.scale
        stretch(as_surface(np.ascontiguousarray(rgb)), rect.size, self.surface.subsurface(rect))


def as_surface(rgb: Array) -> pygame.Surface:
    """A surface that draws straight into (height, width, 3) bytes, which saves a conversion."""
    return pygame.image.frombuffer(rgb.data, (rgb.shape[1], rgb.shape[0]), "RGB")


@lru_cache(2048)
def text_sprite(words: str, colour: Colour, size_px: float, bold: bool = False) -> pygame.Surface:
    """Text as a sprite. Small text is drawn large and shrunk, as hinting spaces it unevenly."""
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
