"""The map: coverage, trails, links, users and UAVs."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.channel.links import Links
from uav_env.viewer import sprites
from uav_env.viewer.canvas import (
    BLOCKED,
    FAINT,
    GRID,
    GROUND,
    INK,
    MUTED,
    PAPER,
    WORST,
    Box,
    Canvas,
    Colour,
    gradient,
    shade,
    tint,
    uav_colour,
)
from uav_env.viewer.flight import CHARGE, HEIGHT, LEAST_SHARE, Flight, as_complex
from uav_env.viewer.labels import Labels, figure, fitted, tight_lettering
from uav_env.viewer.skyline import STREET, City
from uav_env.viewer.stage import BANNER, Stage, View
from uav_env.viewer.streets import city_picture, lay

MAX_NAMED_USERS = 20
NAME_WIDTH = 110
COVERAGE_CELLS, CITY_COVERAGE_CELLS = 56, 168  # buildings' shadows have sharp edges
CASING = 2.4  # the white beside a line, which parts it from the buildings
TO_BATTERY = 18j  # from its UAV
# Ever darker, so that it reads in grey too; and pale, so that the marks stay in front.
COVERAGE_COLOURS = gradient([GROUND, (244, 240, 205), (200, 226, 196), (146, 196, 204)], 256)
# Stronger, since it shows only in the streets.
CITY_COVERAGE_COLOURS = gradient([STREET, (246, 224, 96), (110, 200, 110), (0, 146, 130)], 256)


def draw_ground(canvas: Canvas, box: Box, stage: Stage, city: City | None) -> None:
    """All of the map that never moves."""
    if city and city.buildings:  # among which a grid would pass for streets
        canvas.fill(STREET, box)
    else:
        canvas.fill(GROUND, box)
        _draw_grid(canvas, box, stage.view)
    if city:
        _draw_city(canvas, box, stage, city, shadows=True)


def _draw_city(canvas: Canvas, box: Box, stage: Stage, city: City, *, shadows: bool) -> None:
    rect = canvas.rect(box)
    picture = city_picture(city, stage.height_key, stage.view, rect.size, canvas.scale, shadows)
    lay(canvas.surface, picture, rect.topleft)


def _draw_grid(canvas: Canvas, box: Box, view: View) -> None:
    """As wide as the scale bar."""
    step = view.bar_m * box.width / view.side_m
    for offset in np.arange(12 % step, box.width - 1, step):
        canvas.fill(GRID, Box(box.left + offset, box.top, 1, box.height))
        canvas.fill(GRID, Box(box.left, box.bottom - offset - 1, box.width, 1))


def draw_map(
    canvas: Canvas, box: Box, stage: Stage, flight: Flight, slot: int, coverage: bool
) -> None:
    plan, scale, view, city = flight.plan, canvas.scale, stage.view, City.of(flight.scenario)
    labels = Labels(canvas, box)
    if coverage and flight.plan.gains is None:  # a custom channel is known only at the users
        _draw_coverage(canvas, box, stage, flight, slot)
        labels.avoid(Box(box.right - 152, box.bottom - 36, 152, 36))
    labels.avoid(_draw_scale_bar(canvas, box, view, plated=bool(city)))
    if flight.shows_violations(slot):
        labels.avoid(box._replace(height=BANNER))
    canvas.clip(box)
    crowded = flight.scenario.n_users > MAX_NAMED_USERS or flight.scenario.n_uavs > 4
    shrink = 0.8 if crowded else 1
    size = scale * shrink
    if plan.tracks_m is not None:
        walks = view.to_map(_so_far(plan.tracks_m, slot, 9 if crowded else 30), box)
        canvas.curves([MUTED if city else FAINT] * len(walks), walks)
    trails = view.to_map(_so_far(plan.positions_m, slot, 500), box)
    colours = [uav_colour(uav) for uav in range(len(trails))]
    width = 1 if crowded else 2
    if city:
        canvas.curves([PAPER] * len(trails), trails, width + 0.5 + CASING)
        canvas.curves(colours, trails, width + 0.5)
    else:
        canvas.curves([tint(colour, 0.65) for colour in colours], trails, width)
    for colour, start in zip(colours, trails[:, 0].tolist(), strict=True):
        canvas.stamp(sprites.home(colour, size), start)
    ends = view.to_map(as_complex(flight.ends_m), box).tolist()
    for colour, end in zip(colours, ends, strict=False):
        canvas.stamp(sprites.pad(colour, size), end)
    uavs = trails[:, -1].tolist()
    power = (plan.power_w[slot] / flight.scenario.max_power_w).clip(0, 1)
    for uav, level in enumerate(_levels(power)):
        if level:
            canvas.stamp(sprites.halo(uav_colour(uav), level, size), uavs[uav])
    users = view.to_map(as_complex(flight.users_m[slot]), box).tolist()
    blocked = flight.blocked(slot)
    shares = plan.shares[slot].clip(0, 1) * (power > 0)[:, None]
    _draw_links(canvas, uavs, users, shares, blocked, cased=bool(city))
    if CHARGE in flight.gauges:
        _draw_batteries(canvas, labels, uavs, flight, slot)
    user_radius = 6.2 if flight.scenario.data_bits is None else 9
    if flight.scenario.model.traffic.is_used:
        _draw_needs(canvas, users, flight.lacking(slot), size)
    _draw_users(canvas, users, shares, blocked, size)
    for uav, point in enumerate(uavs):
        canvas.stamp(sprites.uav(uav, scale), point)
    labels.avoid_marks(users, user_radius * shrink)
    labels.avoid_marks(trails[:, 0].tolist(), 6.5 * shrink)
    labels.avoid_marks(ends, 7.5 * shrink)
    labels.avoid_marks(uavs, 12.5)

    def name(user: int, ink: Colour, type_size: float, radius: float) -> None:
        words = fitted(flight.scenario.user_names[user], NAME_WIDTH, 11)
        lettered = tight_lettering(words, ink, type_size * scale, ink == WORST, bool(city))
        labels.put(lettered, users[user], radius * shrink)

    if (worst := flight.worst(slot)) is not None:
        canvas.stamp(sprites.worst_ring(size), users[worst])
        labels.avoid_marks([users[worst]], 11 * shrink)
        name(worst, WORST, 12, 11)
    if HEIGHT in flight.gauges:
        for colour, point, height_m in zip(colours, uavs, plan.heights_m[slot], strict=True):
            words = f"{figure(height_m)} m"
            lettered = tight_lettering(words, shade(colour), 10 * scale, True, bool(city))
            labels.put(lettered, point, 12.5)
    for user in range(len(users) * (len(users) <= MAX_NAMED_USERS)):
        if user != worst:
            name(user, INK, 11, user_radius)
    canvas.clip(None)


def coverage_rates(flight: Flight, slot: int, places_m: Array) -> Array:
    """What the best link would carry at each of (places, 2), on the expected channel.

    The places join the users with no share, since on an uplink it is the users who interfere.
    """
    plan, scenario = flight.plan, flight.scenario
    points_m = plan.positions_m[slot], np.concatenate([flight.users_m[slot], places_m])
    links = Links(scenario, *points_m, altitudes_m=plan.heights_m[slot])
    shares = np.zeros((scenario.n_uavs, len(points_m[1])))
    shares[:, : scenario.n_users] = plan.shares[slot].clip(0)
    gains, power_w = links.scenario.model.channel.mean_gains(links), plan.power_w[slot].clip(0)
    rates = scenario.model.network.rates(gains, power_w, shares)
    return np.asarray(rates[:, scenario.n_users :].max(axis=0))


def _draw_coverage(canvas: Canvas, box: Box, stage: Stage, flight: Flight, slot: int) -> None:
    scenario, view = flight.scenario, stage.view
    cells = CITY_COVERAGE_CELLS if scenario.buildings else COVERAGE_CELLS
    colours = CITY_COVERAGE_COLOURS if scenario.buildings else COVERAGE_COLOURS
    # The stretch puts a sample at the near edge of the box, and the last one at the far edge.
    across_m = np.linspace(-0.5, 0.5, cells) * view.side_m
    places_m = view.centre_m + across_m - 1j * across_m[:, None]
    rates = coverage_rates(flight, slot, places_m.view(float).reshape(-1, 2))
    top = scenario.rate_bound * max(scenario.n_users / scenario.n_uavs, 1)  # of one link
    levels = (rates * (255 / top)).clip(0, 255).astype(int).reshape(places_m.shape)
    canvas.image(colours.take(levels, axis=0), box, smooth=True)
    if city := City.of(scenario):
        _draw_city(canvas, box, stage, city, shadows=False)  # the radio's are the ones to see
        canvas.veil(Box(box.right - 154, box.bottom - 35, 150, 31))
    key = Box(box.right - 136, box.bottom - 16, 100, 7)
    canvas.fill(MUTED, Box(key.left - 1, key.top - 1, key.width + 2, key.height + 2))
    canvas.image(colours[None], key)
    canvas.text("best link, bit/s/Hz", key.centre - 13j, size=10, align=0.5)
    canvas.text("0", key.centre - 55, size=10, align=1)
    canvas.text(f"{top:.2g}" if top < 9.95 else f"{top:.0f}", key.centre + 55, size=10)


def _so_far(places_m: Array, slot: int, most_points: int) -> Array:
    """Paths (movers, points) up to a slot. The points kept are the same in every frame."""
    stride = -(-len(places_m) // most_points)
    return as_complex(places_m[[*range(0, slot, stride), slot]]).T


def _draw_links(
    canvas: Canvas,
    uavs: list[complex],
    users: list[complex],
    shares: Array,
    blocked: Array,
    *,
    cased: bool,
) -> None:
    """Not in their UAVs' colours, which are for trails."""
    links = [
        (
            uavs[uav],
            users[user],
            (1.6 if cased else 1) + 1.6 * shares[uav, user],
            blocked[uav, user],
        )
        for uav, user in np.argwhere(shares >= LEAST_SHARE).tolist()
    ]
    for start, end, width, _ in links * cased:
        canvas.line(PAPER, start, end, width + CASING)
    for start, end, width, is_blocked in links:
        if is_blocked:
            canvas.dashes(BLOCKED if cased else INK, start, end, width)
        else:
            canvas.line(INK, start, end, width)


def _draw_users(
    canvas: Canvas, users: list[complex], shares: Array, blocked: Array, size: float
) -> None:
    """A user takes the colour of the UAV that serves it most, and is hollow if it sees none."""
    servers = np.where(shares.max(axis=0) >= LEAST_SHARE, shares.argmax(axis=0), -1).tolist()
    unseen = np.asarray(blocked.all(axis=0)).tolist()
    for point, server, hidden in zip(users, servers, unseen, strict=True):
        canvas.stamp(sprites.user(MUTED if server < 0 else uav_colour(server), hidden, size), point)


def _draw_needs(canvas: Canvas, users: list[complex], lacking: Array, size: float) -> None:
    """Rounded up, so that an arc goes only once its user has had all."""
    for point, level in zip(users, _levels(lacking + 0.499 / sprites.LEVELS), strict=True):
        if level:
            canvas.stamp(sprites.need(level, size), point)


def _draw_batteries(
    canvas: Canvas, labels: Labels, uavs: list[complex], flight: Flight, slot: int
) -> None:
    charges = flight.gauges[CHARGE][slot] * 1000 / (flight.scenario.battery_j or 1)
    for uav, level in enumerate(_levels(charges.clip(0))):
        at = uavs[uav] + TO_BATTERY
        canvas.stamp(sprites.battery(uav_colour(uav), level, canvas.scale), at)
        labels.avoid(Box(at.real - 11, at.imag - 5, 22, 10.5))


def _levels(fractions: Array) -> list[int]:
    return list(np.rint(fractions * sprites.LEVELS).astype(int).tolist())


def _draw_scale_bar(canvas: Canvas, box: Box, view: View, *, plated: bool) -> Box:
    """Returns the room that it takes."""
    bar = Box(box.left + 12, box.bottom - 14, view.bar_m * box.width / view.side_m, 3)
    if plated:
        canvas.veil(Box(bar.left - 8, bar.top - 17, bar.width + 16, 27))
    canvas.fill(MUTED, bar)
    canvas.text(view.bar_label, bar.centre - 10j, size=10, align=0.5)
    return Box(bar.left, bar.top - 15, bar.width, 18)
