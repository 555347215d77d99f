"""The ground network on the map and in the legend: its sites, and the links to its masts."""

import numpy as np

from uav_env.viewer import site_shapes, sprites
from uav_env.viewer.canvas import Box, Canvas, text_sprite
from uav_env.viewer.colours import BACKHAUL, MAST, MUTED, PAPER
from uav_env.viewer.flows import station_shares
from uav_env.viewer.frame_layout import BANNER, FrameLayout
from uav_env.viewer.labels import Labels, label_sprite
from uav_env.viewer.playback import LEAST_SHARE, Playback
from uav_env.viewer.site_shapes import INKS, SHAPES
from uav_env.viewer.sites import EAVESDROPPER, SERVING_MAST


class GroundPainter:
    """Draws one slot. The map's painter calls each layer in its turn."""

    def __init__(
        self, canvas: Canvas, box: Box, layout: FrameLayout, playback: Playback, slot: int
    ) -> None:
        self.canvas, self.box, self.playback, self.slot = canvas, box, playback, slot
        shares = station_shares(playback.plan, slot).clip(0, 1)
        self.user_shares = shares.max(axis=0, initial=0)  # each user's largest with a mast
        self.links = [
            (mast, user, shares[mast, user])
            for mast, user in np.argwhere(shares >= LEAST_SHARE).tolist()
        ]
        self.backhaul_masts = playback.sites.backhaul_masts(slot).tolist()
        in_use = {*self.backhaul_masts, *(mast for mast, _, _ in self.links)}
        self.marks = playback.sites.marks(layout.view, box, in_use)
        self.is_dense = any(mark.is_small for mark in self.marks.values())

    def draw_links(self, uavs: list[complex], users: list[complex], casing: float) -> None:
        """Each UAV's backhaul, and the masts' links to users. `casing` is the white beside them."""
        canvas = self.canvas
        for uav, mast in enumerate(self.backhaul_masts):
            _draw_dots(canvas, self.marks[mast].at, uavs[uav])
        for mast, user, share in self.links:
            ends, width = (self.marks[mast].at, users[user]), 1 + 1.6 * share
            if casing:
                canvas.line(PAPER, *ends, width + casing)
            canvas.line(MAST, *ends, width)

    def draw_pale_sites(self) -> None:
        """They are part of the background, which anything may cover."""
        for mark in self.marks.values():
            if mark.is_pale:
                scale = self.canvas.scale * site_shapes.SMALL
                self.canvas.stamp(sprites.site(SHAPES[mark.kind], scale, is_pale=True), mark.at)

    def draw_sites(self, labels: Labels) -> None:
        """The other sites, with an arrow on each that is off the map."""
        canvas = self.canvas
        for mark in (mark for mark in self.marks.values() if not mark.is_pale):
            size = site_shapes.SMALL if mark.is_small else 1
            canvas.stamp(sprites.site(SHAPES[mark.kind], canvas.scale * size), mark.at)
            labels.avoid_marks([mark.at], site_shapes.RADIUS * size)
            if mark.arrow_deg is not None:
                half = site_shapes.POINTER
                arrow = sprites.arrow(INKS[mark.kind], mark.arrow_deg, canvas.scale, half)
                canvas.stamp(arrow, mark.at)
                labels.avoid_marks([mark.at + 20 * sprites.towards(mark.arrow_deg)], 4)

    def draw_note(self, labels: Labels) -> None:
        """How many sites are off the map, in its top left corner."""
        if note := self.playback.sites.off_map_note(self.marks):
            below = BANNER if self.playback.has_banner(self.slot) else 0
            width = text_sprite(note, MUTED, 10).get_width() + 8
            backing = Box(self.box.left + 2, self.box.top + below + 2, width, 15)
            self.canvas.backing(backing)
            self.canvas.text(note, backing.centre, size=10, align=0.5)
            labels.avoid(backing)

    def draw_labels(self, labels: Labels, is_busy: bool) -> None:
        """The sites' names, and the distances of those that are off the map."""
        for mark in self.marks.values():
            if mark.label:
                size_px = 10 * self.canvas.scale
                sprite = label_sprite(mark.label, INKS[mark.kind], size_px, False, is_busy)
                labels.put(sprite, mark.at, site_shapes.RADIUS)


def draw_ground_key(canvas: Canvas, layout: FrameLayout) -> None:
    """The legend's row for the ground network."""
    at = complex(layout.ground_key.left, layout.ground_key.top + 8)
    for kind in layout.site_kinds:
        canvas.stamp(sprites.site(SHAPES[kind], canvas.scale * 0.85), at + 10)
        words = f"{kind} (rates are secrecy rates)" if kind == EAVESDROPPER else kind
        at += 37 + canvas.text(words, at + 24)
        if kind == SERVING_MAST:
            canvas.line(MAST, at, at + 20, 2)
            at += 38 + canvas.text("mast's link", at + 25)
    if layout.backhaul:
        _draw_dots(canvas, at + 2, at + 23)
        canvas.text("backhaul link", at + 29)


def _draw_dots(canvas: Canvas, mast: complex, uav: complex) -> None:
    """A backhaul link. It is dotted, since dashes mean a blocked link."""
    dot, length = sprites.dot(BACKHAUL, canvas.scale), abs(uav - mast)
    for along in np.arange(0, length, 6).tolist():
        canvas.stamp(dot, mast + (uav - mast) * along / length)
