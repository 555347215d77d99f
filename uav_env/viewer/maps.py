"""The map: coverage, trails, links, users and UAVs."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.viewer import sprites
from uav_env.viewer.canvas import Box, Canvas, darkened, gradient, tint, uav_colour
from uav_env.viewer.city_picture import STREET, City, draw_city, overlay
from uav_env.viewer.colours import (
    BLOCKED,
    FAINT,
    GRID,
    GROUND,
    INK,
    MAST,
    MUTED,
    PAPER,
    WORST,
    Colour,
)
from uav_env.viewer.coverage import coverage_rates, top_link_rate
from uav_env.viewer.frame_layout import BANNER, FrameLayout
from uav_env.viewer.ground import GroundPainter
from uav_env.viewer.labels import Labels, format_amount, label_sprite, shortened
from uav_env.viewer.playback import BUFFER, CHARGE, CPU, HEIGHT, LEAST_SHARE, Playback
from uav_env.viewer.scales import View
from uav_env.viewer.traffic import draw_columns

MAX_NAMED_USERS = 20
NAME_WIDTH = 110
CASING = 2.4  # the white beside a line, which sets it off from the buildings
# From a UAV to its battery, which is clear of an aeroplane or an arrow on any heading.
TO_BATTERY, TO_BATTERY_PAST_WING, TO_BATTERY_PAST_ARROW = 18j, 24j, 30j
# A heat map's cells a side, and its colours. They darken steadily, so that it reads in grey too.
COVERAGE = 56, gradient([GROUND, (244, 240, 205), (200, 226, 196), (146, 196, 204)], 256)
# Finer, as buildings' shadows have sharp edges; and stronger, as it shows only in the streets.
CITY_COVERAGE = 168, gradient([STREET, (246, 224, 96), (110, 200, 110), (0, 146, 130)], 256)


def draw_ground(canvas: Canvas, box: Box, layout: FrameLayout, city: City | None) -> None:
    """Draw all of the map that never moves."""
    if city and city.buildings:  # among which a grid would pass for streets
        canvas.fill(STREET, box)
    else:
        canvas.fill(GROUND, box)
        _draw_grid(canvas, box, layout.view)
    if city:
        _overlay_city(canvas, box, layout, city, shadows=True)


def _overlay_city(canvas: Canvas, box: Box, layout: FrameLayout, city: City, shadows: bool) -> None:
    rect = canvas.rect(box)
    picture = draw_city(city, layout.height_key, layout.view, rect.size, canvas.scale, shadows)
    overlay(canvas.surface, picture, rect.topleft)


def _draw_grid(canvas: Canvas, box: Box, view: View) -> None:
    """Its cells are as wide as the scale bar."""
    step = view.bar_m * box.width / view.side_m
    for offset in np.arange(12 % step, box.width - 1, step):
        canvas.fill(GRID, Box(box.left + offset, box.top, 1, box.height))
        canvas.fill(GRID, Box(box.left, box.bottom - offset - 1, box.width, 1))


class MapPainter:
    """Draws one slot of a plan over a map's ground."""

    def __init__(
        self, canvas: Canvas, layout: FrameLayout, index: int, playback: Playback, slot: int
    ) -> None:
        box, self.waiting_axis = layout.panels[index].map, layout.waiting_axes[index]
        self.canvas, self.box, self.layout = canvas, box, layout
        self.playback, self.slot = playback, slot
        self.city, self.labels = City.of(playback.scenario), Labels(canvas, box)
        first_and_present_m = playback.plan.positions_m[[0, slot]]
        self.starts, self.uavs = layout.view.to_map(first_and_present_m, box).tolist()
        self.ends = layout.view.to_map(playback.ends_m, box).tolist()
        self.users = layout.view.to_map(playback.users_m[slot], box).tolist()
        self.colours = [uav_colour(uav) for uav in range(len(self.uavs))]
        self.headings_deg = playback.headings_deg(slot)
        self.is_crowded = len(self.users) > MAX_NAMED_USERS or len(self.uavs) > 4
        self.shrink = 0.8 if self.is_crowded else 1
        self.mark_scale = canvas.scale * self.shrink
        self.ground = GroundPainter(canvas, box, layout, playback, slot) if playback.sites else None

    def draw(self, coverage: bool) -> None:
        """Draw the layers, from the lowest."""
        canvas, box, playback = self.canvas, self.box, self.playback
        if coverage and playback.plan.gains is None:  # a custom channel is known only at the users
            self._draw_coverage()
        canvas.clip(box)
        if self.ground:
            self.ground.draw_pale_sites()
        self._draw_scale_bar()
        if playback.has_banner(self.slot):
            self.labels.avoid(box._replace(height=BANNER))
        self._draw_trails()
        power = (playback.plan.power_w[self.slot] / playback.scenario.max_power_w).clip(0, 1)
        for colour, point, level in zip(self.colours, self.uavs, _levels(power), strict=True):
            if level:
                canvas.stamp(sprites.halo(colour, level, self.mark_scale), point)
        shares = np.where(power[:, None] > 0, playback.plan.shares[self.slot].clip(0, 1), 0)
        blocked = playback.blocked(self.slot)
        if self.ground:
            self.ground.draw_links(self.uavs, self.users, CASING if self.city else 0)
            self.ground.draw_note(self.labels)
            self.ground.draw_sites(self.labels)
        self._draw_links(shares, blocked)
        if CHARGE in playback.gauges:
            self._draw_batteries()
        self._draw_users(shares, blocked)
        self._draw_uavs()
        self._draw_labels()
        canvas.clip(None)

    def _draw_coverage(self) -> None:
        canvas, box, view = self.canvas, self.box, self.layout.view
        scenario = self.playback.scenario
        cells, colours = CITY_COVERAGE if self.city and self.city.buildings else COVERAGE
        # The stretch puts a sample at the near edge of the box, and the last one at the far edge.
        across_m = np.linspace(-0.5, 0.5, cells) * view.side_m
        places_m = view.centre_m + across_m - 1j * across_m[:, None]
        rates = coverage_rates(self.playback, self.slot, places_m.view(float).reshape(-1, 2))
        top = top_link_rate(scenario)
        levels = (rates * (255 / top)).clip(0, 255).astype(int).reshape(places_m.shape)
        canvas.image(colours.take(levels, axis=0), box, smooth=True)
        if self.city:  # the radio shadows are the ones to see
            _overlay_city(canvas, box, self.layout, self.city, shadows=False)
            canvas.backing(Box(box.right - 154, box.bottom - 35, 150, 31))
        key = Box(box.right - 136, box.bottom - 16, 100, 7)
        canvas.fill(MUTED, Box(key.left - 1, key.top - 1, key.width + 2, key.height + 2))
        canvas.image(colours[None], key)
        ground = scenario.model.ground
        title = "secrecy rate" if ground.eavesdroppers.is_used else "best link"
        digits = f"{top:.2g}" if top < 9.95 else f"{top:.0f}"
        canvas.text(f"{title}, bit/s/Hz", key.centre - 13j, size=10, align=0.5)
        canvas.text("0", key.centre - 55, size=10, align=1)
        canvas.text(
            f"{digits}+" if ground.stations.serving.size else digits, key.centre + 55, size=10
        )
        self.labels.avoid(Box(box.right - 152, box.bottom - 36, 152, 36))

    def _draw_scale_bar(self) -> None:
        box, view = self.box, self.layout.view
        bar = Box(box.left + 12, box.bottom - 14, view.bar_m * box.width / view.side_m, 3)
        if self.city or (self.ground and self.ground.is_dense):
            self.canvas.backing(Box(bar.left - 8, bar.top - 17, bar.width + 16, 27))
        self.canvas.fill(MUTED, bar)
        self.canvas.text(view.bar_label, bar.centre - 10j, size=10, align=0.5)
        self.labels.avoid(Box(bar.left, bar.top - 15, bar.width, 18))

    def _draw_trails(self) -> None:
        """The users' walks, and the UAVs' paths with their starts and ends."""
        canvas, plan = self.canvas, self.playback.plan
        if plan.tracks_m is not None:
            walks = self._paths(plan.tracks_m, 9 if self.is_crowded else 30)
            canvas.curves([MUTED if self.city else FAINT] * len(walks), walks)
        trails, width = self._paths(plan.positions_m, 500), 1 if self.is_crowded else 2
        if self.city:
            canvas.curves([PAPER] * len(trails), trails, width + 0.5 + CASING)
            canvas.curves(self.colours, trails, width + 0.5)
        else:
            canvas.curves([tint(colour, 0.65) for colour in self.colours], trails, width)
        for sprite, points in ((sprites.home, self.starts), (sprites.pad, self.ends)):
            for colour, point in zip(self.colours, points, strict=False):
                canvas.stamp(sprite(colour, self.mark_scale), point)

    def _paths(self, places_m: Array, most_points: int) -> Array:
        """(slots, movers, 2) as paths on the map so far, (movers, points)."""
        slots = self.playback.slots_until(self.slot, most_points)
        return self.layout.view.to_map(places_m[slots], self.box).T

    def _draw_links(self, shares: Array, blocked: Array) -> None:
        """They are not in their UAVs' colours, which are for trails."""
        widths = (1.6 if self.city else 1) + 1.6 * shares
        links = [
            (self.uavs[uav], self.users[user], widths[uav, user], blocked[uav, user])
            for uav, user in np.argwhere(shares >= LEAST_SHARE).tolist()
        ]
        for start, end, width, _ in links if self.city else []:
            self.canvas.line(PAPER, start, end, width + CASING)
        for start, end, width, is_blocked in links:
            draw = self.canvas.dashes if is_blocked else self.canvas.line
            draw(BLOCKED if is_blocked and self.city else INK, start, end, width)

    def _draw_batteries(self) -> None:
        capacity_j = self.playback.model.constraints.battery.capacity_j
        charges = self.playback.gauges[CHARGE][self.slot] * 1000 / capacity_j
        aircraft, to_battery = self.playback.aircraft, TO_BATTERY
        if aircraft.is_used:
            to_battery = TO_BATTERY_PAST_WING if aircraft.is_fixed_wing else TO_BATTERY_PAST_ARROW
        for uav, level in enumerate(_levels(charges.clip(0))):
            at = self.uavs[uav] + to_battery
            self.canvas.stamp(sprites.battery(self.colours[uav], level, self.canvas.scale), at)
            self.labels.avoid(Box(at.real - 11, at.imag - 5, 22, 10.5))

    def _draw_users(self, shares: Array, blocked: Array) -> None:
        """A user takes the colour of what serves it most, and is hollow if it sees no UAV."""
        if (waiting := self.playback.waiting) and self.waiting_axis:
            fractions = self.waiting_axis.fractions(waiting.amounts[self.slot])
            draw_columns(self.canvas, self.labels, self.users, fractions, self.shrink)
        if self.playback.model.traffic.needs.is_used:
            # Rounded up, so that an arc goes only once its user has had all.
            levels = _levels(self.playback.still_needed(self.slot) + 0.499 / sprites.LEVELS)
            for point, level in zip(self.users, levels, strict=True):
                if level:
                    self.canvas.stamp(sprites.need(level, self.mark_scale), point)
        if self.ground:
            shares = np.vstack([shares, self.ground.user_shares])
        colours = [*self.colours, MAST]
        servers = np.where(shares.max(axis=0) >= LEAST_SHARE, shares.argmax(axis=0), -1).tolist()
        unseen = np.asarray(blocked.all(axis=0)).tolist()
        for point, server, is_unseen in zip(self.users, servers, unseen, strict=True):
            colour = MUTED if server < 0 else colours[server]
            self.canvas.stamp(sprites.user(colour, is_unseen, self.mark_scale), point)

    def _draw_uavs(self) -> None:
        canvas = self.canvas
        for uav, (point, heading_deg) in enumerate(zip(self.uavs, self.headings_deg, strict=True)):
            if self.playback.aircraft.is_fixed_wing:
                canvas.stamp(sprites.aeroplane(uav, heading_deg, canvas.scale), point)
                continue
            if heading_deg is not None:
                canvas.stamp(
                    sprites.arrow(darkened(self.colours[uav]), heading_deg, canvas.scale), point
                )
                self.labels.avoid_marks([point + 21 * sprites.towards(heading_deg)], 5.5)
            canvas.stamp(sprites.uav(uav, canvas.scale), point)

    def _draw_labels(self) -> None:
        """The worst user's ring and name, the UAVs' heights, loads and buffers, and other names."""
        playback, labels, shrink = self.playback, self.labels, self.shrink
        user_radius = 9 if playback.model.traffic.needs.is_used else 6.2
        uav_radius = 17 if playback.aircraft.is_fixed_wing else 12.5
        labels.avoid_marks(self.users, user_radius * shrink)
        labels.avoid_marks(self.starts, 6.5 * shrink)
        labels.avoid_marks(self.ends, 7.5 * shrink)
        labels.avoid_marks(self.uavs, uav_radius)
        if (worst := playback.worst(self.slot)) is not None:
            self.canvas.stamp(sprites.worst_ring(self.mark_scale), self.users[worst])
            labels.avoid_marks([self.users[worst]], 11 * shrink)
            self._label(self._user_label(worst), WORST, 12, self.users[worst], 11 * shrink)
        if HEIGHT in playback.gauges:
            for uav, height_m in enumerate(playback.gauges[HEIGHT][self.slot]):
                colour = darkened(self.colours[uav])
                self._label(f"{format_amount(height_m)} m", colour, 10, self.uavs[uav], uav_radius)
        if CPU in playback.gauges:
            for uav, load in enumerate(playback.gauges[CPU][self.slot]):
                colour = darkened(self.colours[uav])
                self._label(f"CPU {load:.0f}%", colour, 10, self.uavs[uav], uav_radius)
        if BUFFER in playback.gauges:
            self._label_buffers(uav_radius)
        if self.ground:
            self.ground.draw_labels(labels, bool(self.city))
        if len(self.users) <= MAX_NAMED_USERS:
            for user, point in enumerate(self.users):
                if user != worst:
                    self._label(self._user_label(user), INK, 11, point, user_radius * shrink)

    def _user_label(self, user: int) -> str:
        """Its name, with its queue or its age."""
        name = shortened(self.playback.scenario.user_names[user], NAME_WIDTH, 11)
        waiting, axis = self.playback.waiting, self.waiting_axis
        if not (waiting and axis):
            return name
        amount = waiting.amounts[self.slot, user] / axis.unit
        return f"{name}: {format_amount(amount)} {axis.unit_name}"

    def _label_buffers(self, uav_radius: float) -> None:
        axis = next(axis for axes in self.layout.gauges for axis in axes if axis.name == BUFFER)
        for uav, bits in enumerate(self.playback.gauges[BUFFER][self.slot]):
            if CPU in self.playback.gauges and bits < 0.05 * axis.unit:
                continue  # a processor that keeps up holds nothing
            words = f"holds {format_amount(bits / axis.unit)} {axis.unit_name}"
            self._label(words, darkened(self.colours[uav]), 10, self.uavs[uav], uav_radius)

    def _label(self, words: str, colour: Colour, size: float, at: complex, radius: float) -> None:
        is_bold = colour != INK
        is_busy = bool(self.city or self.waiting_axis)  # a label with an amount crosses more lines
        sprite = label_sprite(words, colour, size * self.canvas.scale, is_bold, is_busy)
        self.labels.put(sprite, at, radius)


def _levels(fractions: Array) -> list[int]:
    return list(np.rint(fractions * sprites.LEVELS).astype(int).tolist())
