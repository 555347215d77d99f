"""Setting names beside their marks, so that none covers a mark or another name."""

import itertools
import math
from functools import lru_cache

import pygame

from uav_env.viewer.canvas import Box, Canvas, text_sprite
from uav_env.viewer.colours import FAINT, GROUND, Colour

# From a mark to the nearest point of its label: beside it first, then at the end of a line.
_DIRECTIONS = (1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j, 1, -1, -1j, 1j)
_FURTHER = (0, 7, 16, 28, 44)


class FreeSpace:
    """The area of a picture that no mark or label has taken yet. Boxes are in pixels."""

    def __init__(self, bounds: Box | pygame.Rect) -> None:
        self._bounds = pygame.Rect(bounds)
        self._taken: list[pygame.Rect] = []

    def take(self, box: Box | pygame.Rect) -> None:
        self._taken.append(pygame.Rect(box))

    def is_free(self, box: Box | pygame.Rect) -> bool:
        return self._bounds.contains(box) and pygame.Rect(box).collidelist(self._taken) < 0


class Labels:
    """The names on a map. The report's replay does the same, in `panel.js`."""

    def __init__(self, canvas: Canvas, box: Box) -> None:
        self._canvas, self._space = canvas, FreeSpace(canvas.rect(box))

    def avoid(self, box: Box) -> None:
        self._space.take(self._canvas.rect(box))

    def avoid_marks(self, points: list[complex], radius: float) -> None:
        """Keep labels off a square round each point."""
        scale = self._canvas.scale
        side, corner = round(2 * radius * scale), complex(radius, radius)
        for point in points:
            at = (point - corner) * scale
            self._space.take(pygame.Rect(round(at.real), round(at.imag), side, side))

    def put(self, words: pygame.Surface, mark: complex, radius: float) -> None:
        """Draw a label at the free place nearest to its mark. With none near, it is left out."""
        canvas, (width, height) = self._canvas, words.get_size()
        for further in _FURTHER:
            for towards in _DIRECTIONS:
                near = mark + towards * (radius + 1 + further)
                left = round(near.real * canvas.scale + (towards.real - 1) * width / 2)
                top = round(near.imag * canvas.scale + (towards.imag - 1) * height / 2)
                place = pygame.Rect(left, top, width, height)
                if self._space.is_free(place):
                    if further > _FURTHER[1]:
                        canvas.line(FAINT, mark + towards / abs(towards) * radius, near)
                    canvas.surface.blit(words, place)
                    self._space.take(place.inflate(4, 2))
                    return


@lru_cache(2048)
def label_sprite(
    words: str, colour: Colour, size_px: float, bold: bool, busy: bool = False
) -> pygame.Surface:
    """Text with a pale rim, so that it reads over a line. If `busy`, the rim is wide and round."""
    ink, pale = (text_sprite(words, each, size_px, bold) for each in (colour, GROUND))
    rim = max(round(size_px / (6 if busy else 11)), 1)
    rimmed = pygame.Surface(ink.get_rect().inflate(2 * rim, 2 * rim).size, pygame.SRCALPHA)
    for corner in itertools.product(range(2 * rim + 1), repeat=2):
        if not busy or math.dist(corner, (rim, rim)) < rim + 0.5:
            rimmed.blit(pale, corner)
    rimmed.blit(ink, (rim, rim))
    return rimmed.subsurface(rimmed.get_bounding_rect())


def format_score(score: float) -> str:
    """A score as a heading gives it. A custom objective may have none before the end."""
    if not math.isfinite(score):
        return "-"
    if 0 < abs(score) < 0.001 or abs(score) >= 1e9:
        return f"{score:.1e}"
    return f"{score:.3f}" if abs(score) < 1000 else f"{score:,.0f}"


def format_amount(amount: float) -> str:
    """A charge or a height, in few letters."""
    if abs(amount) < 9.95:
        return f"{amount:z.1f}"
    return f"{amount:.0f}" if amount < 1e5 else f"{amount:.0e}"


@lru_cache(2048)
def shortened(words: str, width: float, size: float, bold: bool = False) -> str:
    """One line that fits. The middle goes, as paths, names and versions differ at their ends."""
    words = line = "".join(letter if letter.isprintable() else " " for letter in words)
    for keep in range(min(len(words) // 2, 60), 0, -1):
        if len(line) <= 121 and text_sprite(line, FAINT, size, bold).get_width() <= width:
            break
        line = f"{words[:keep]}…{words[-keep:]}"
    return line
