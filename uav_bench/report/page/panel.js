// One run of a replay on a canvas: the map, then a row for each user with its schedule and rate.

const data = JSON.parse(document.getElementById("data").textContent);
const SIDE = 400;
const rgb = (colour, alpha = 1) => `rgb(${colour.join(" ")} / ${alpha})`;
const [INK, MUTED, FAINT, WORST, GROUND, GRID] = ["ink", "muted", "faint", "worst", "ground", "grid"]
  .map((name) => rgb(data.colours[name]));
const font = (weight) => `${weight} 11px system-ui, sans-serif`;
const uavColour = (uav, alpha) => rgb(data.colours.uavs[uav % data.colours.uavs.length], alpha);

function summed(steps, unit = 1) {
  let total = 0;
  return steps.map((step) => (total += step) / unit);
}

/** A packed world, with paths as [mover][frame][x, y] and links as [frame][link]. */
async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const world = await new Response(stream).json();
  const paths = ([xs, ys]) => xs.map((steps, mover) => {
    const downs = summed(ys[mover], world.units.map / SIDE);
    return summed(steps, world.units.map / SIDE).map((across, frame) => [across, downs[frame]]);
  });
  world.users = paths(world.users);
  for (const run of world.runs.filter((run) => run.plan)) {
    const { frame, uav, user, percent, blocked } = run.links;
    run.links = world.times_s.map(() => []);
    summed(frame).forEach((when, index) => run.links[when].push(
      { uav: uav[index], user: user[index], share: percent[index] / 100, blocked: blocked[index] },
    ));
    run.homes = paths(run.homes).map(([place]) => place);
    run.uavs = paths(run.uavs);
    run.power = run.power.map((steps) => summed(steps, world.units.power));
    run.bars = run.bars.map((steps) => summed(steps, world.units.bar));
    run.hidden = run.hidden?.map((steps) => summed(steps));
  }
  return world;
}

class Pen {
  constructor(canvas, height) {
    const scale = (canvas.clientWidth * devicePixelRatio) / SIDE;
    const size = [Math.round(SIDE * scale), Math.round(height * scale)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    this.scale = scale;
    this.context = canvas.getContext("2d");
    this.context.setTransform(scale, 0, 0, scale, 0, 0);
    this.context.clearRect(0, 0, SIDE + 1, height + 1);
    this.context.lineJoin = "round";
  }

  /** On whole pixels, or neighbours would show seams. */
  box(colour, left, top, width, height) {
    const snap = (length) => Math.round(length * this.scale) / this.scale;
    const [x, y, least] = [snap(left), snap(top), 1 / this.scale];
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, Math.max(snap(left + width) - x, least), Math.max(snap(top + height) - y, least));
  }

  line(colour, points, width = 1, dashes = []) {
    this.context.beginPath();
    for (const point of points) this.context.lineTo(...point);
    this.stroke(colour, width, dashes);
  }

  disc(fill, centre, radius, edge, width = 1) {
    this.context.beginPath();
    this.context.arc(...centre, radius, 0, 2 * Math.PI);
    this.context.fillStyle = fill;
    this.context.fill();
    if (edge) this.stroke(edge, width, []);
  }

  stroke(colour, width, dashes) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
    this.context.setLineDash(dashes);
    this.context.stroke();
  }

  text(words, x, y, colour = MUTED, textAlign = "left", weight = "") {
    Object.assign(this.context, { fillStyle: colour, textAlign, textBaseline: "middle", font: font(weight) });
    this.context.fillText(words, x, y);
  }

  /** With a pale rim, so that it reads over a line. */
  label(words, x, y, colour, weight) {
    const rim = { strokeStyle: GROUND, lineWidth: 3, lineJoin: "round" };
    Object.assign(this.context, rim, { textAlign: "left", textBaseline: "middle", font: font(weight) });
    this.context.setLineDash([]);
    this.context.strokeText(words, x, y);
    this.text(words, x, y, colour, "left", weight);
  }

  width(words, weight = "") {
    this.context.font = font(weight);
    return this.context.measureText(words).width;
  }

  /** The words, without as much of their middle as does not fit. */
  fitted(words, width) {
    const letters = [...words];
    for (let keep = letters.length >> 1; keep && this.width(words) > width; keep--) {
      words = [...letters.slice(0, keep), "…", ...letters.slice(-keep)].join("");
    }
    return words;
  }
}

/** The room that is left on a map for names, as in the viewer's labels.py. */
class Labels {
  taken = [];

  constructor(pen) {
    this.pen = pen;
  }

  avoidMarks(points, radius) {
    for (const [x, y] of points) this.taken.push([x - radius, y - radius, x + radius, y + radius]);
  }

  /** At the nearest free place. With none near, it is left out. */
  put(words, [x, y], radius, colour, weight = "") {
    const [width, height] = [this.pen.width(words, weight), 11];
    for (const further of [0, 7, 16, 28, 44]) {
      for (const [east, south] of [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]]) {
        const near = [x + east * (radius + 1 + further), y + south * (radius + 1 + further)];
        const [left, top] = [near[0] + ((east - 1) * width) / 2, near[1] + ((south - 1) * height) / 2];
        const [right, bottom] = [left + width, top + height];
        if (Math.min(left, top) < 0 || Math.max(right, bottom) > SIDE) continue;
        if (this.taken.some(([l, t, r, b]) => left < r && l < right && top < b && t < bottom)) continue;
        const edge = radius / Math.hypot(east, south);
        if (further > 7) this.pen.line(FAINT, [[x + east * edge, y + south * edge], near]);
        this.pen.label(words, left, top + height / 2, colour, weight);
        this.taken.push([left - 2, top - 1, right + 2, bottom + 1]);
        return;
      }
    }
  }
}

function drawPanel(canvas, world, run, frame) {
  const rowsHeight = Math.min(Math.max(15 * world.users.length, 45), 200);
  const pen = new Pen(canvas, SIDE + 22 + rowsHeight + 16);
  drawGround(pen, world);
  drawMap(pen, world, run, frame);
  drawRows(pen, world, run, frame, SIDE + 22, rowsHeight);
}

function drawGround(pen, world) {
  const cell = world.bar * SIDE;
  pen.box(GROUND, 0, 0, SIDE, SIDE);
  for (let offset = 12; offset < SIDE; offset += cell) {
    pen.box(GRID, offset, 0, 1, SIDE);
    pen.box(GRID, 0, SIDE - offset, SIDE, 1);
  }
  pen.box(MUTED, 12, SIDE - 13, cell, 3);
  pen.text(world.bar_label, 12 + cell / 2, SIDE - 22, MUTED, "center");
}

function drawMap(pen, world, run, frame) {
  const crowded = world.users.length > 20 || run.uavs.length > 4;
  const size = crowded ? 0.8 : 1;
  const users = world.users.map((path) => path[frame] ?? path[0]);
  const uavs = run.uavs.map((path) => path[frame]);
  for (const path of world.users) pen.line(FAINT, path.slice(0, frame + 1));
  run.uavs.forEach((path, uav) => {
    const [x, y] = run.homes[uav];
    const power = run.power[uav][frame];
    pen.line(uavColour(uav, 0.6), [[x, y], ...path.slice(0, frame + 1)], crowded ? 1.2 : 2);
    pen.line(uavColour(uav), [[x, y - 5], [x + 5, y], [x, y + 5], [x - 5, y], [x, y - 5], [x + 5, y]], 1.8);
    const radius = size * Math.sqrt(11 ** 2 + (26 ** 2 - 11 ** 2) * power);
    if (power) pen.disc(uavColour(uav, 0.19), uavs[uav], radius, uavColour(uav, 0.4));
  });
  const servers = new Map();
  for (const link of [...run.links[frame]].sort((first, second) => first.share - second.share)) {
    pen.line(INK, [uavs[link.uav], users[link.user]], 1 + 1.6 * link.share, link.blocked ? [5, 4] : []);
    servers.set(link.user, uavColour(link.uav));
  }
  users.forEach((place, user) => {
    pen.disc(servers.get(user) ?? MUTED, place, 5.5 * size, "white");
    if (run.hidden?.[user][frame]) pen.disc("white", place, 3.2 * size);
  });
  uavs.forEach(([x, y], uav) => {
    for (const [east, south] of [[1, 1], [1, -1], [-1, 1], [-1, -1]]) {
      pen.disc("white", [x + 6.6 * east, y + 6.6 * south], 3.8, uavColour(uav), 1.6);
    }
    pen.disc(uavColour(uav), [x, y], 7.6);
    pen.text(uav, x, y + 0.5, "white", "center", "bold");
  });
  const [worst, labels] = [run.worst[frame], new Labels(pen)];
  pen.disc("transparent", users[worst], 10 * size, WORST, 2.3);
  labels.taken.push([12, SIDE - 29, 12 + world.bar * SIDE, SIDE - 10]); // the scale bar
  labels.avoidMarks([...users, ...run.homes], 6.5 * size);
  labels.avoidMarks(uavs, 12);
  labels.avoidMarks([users[worst]], 11.2 * size);
  const name = (user) => pen.fitted(world.names[user], 110);
  labels.put(name(worst), users[worst], 11.2 * size, WORST, "bold");
  users.forEach((place, user) => {
    if (user !== worst && users.length <= 20) labels.put(name(user), place, 6.5 * size, INK);
  });
}

function drawRows(pen, world, run, frame, top, height) {
  const pitch = height / world.users.length;
  const labelEvery = pitch >= 11 ? 1 : 5 * Math.ceil(11 / pitch / 5);
  const widths = world.names.filter((_, user) => user % labelEvery === 0).map((name) => pen.width(name));
  const left = 5 + Math.min(Math.max(...widths, 23), 76);
  const [width, barsLeft, barsWidth] = [238 - left, 250, 150];
  const gap = pitch >= 7 ? 1 : 0;
  const span = width / world.times_s.length;
  const worst = run.worst[frame];
  const axes = [
    [left, width, "schedule", `${world.times_s.at(-1)} s`],
    [barsLeft, barsWidth, "rate so far, bit/s/Hz", Number(world.top_rate.toPrecision(4))],
  ];
  for (const [start, length, title, end] of axes) {
    pen.box(GROUND, start, top, length, height);
    pen.text(title, start, top - 9, INK);
    pen.text(0, start, top + height + 9);
    pen.text(end, start + length, top + height + 9, MUTED, "right");
  }
  run.links.slice(0, frame + 1).forEach((links, when) => {
    for (const { uav, user, share } of links) {
      pen.box(uavColour(uav, share), left + when * span, top + user * pitch, span, pitch - gap);
    }
  });
  pen.box(INK, left + (frame + 1) * span - 1, top - 2, 1, height + 4);
  run.bars.forEach((lengths, user) => {
    const middle = top + (user + 0.5) * pitch;
    const length = Math.min(lengths[frame], 1) * barsWidth;
    if (user % labelEvery === 0) pen.text(pen.fitted(world.names[user], 76), left - 5, middle, MUTED, "right");
    if (length) pen.box(user === worst ? WORST : FAINT, barsLeft, middle - 0.36 * pitch, length, 0.72 * pitch);
    if (lengths[frame] > 1) pen.text("▸", SIDE, middle, INK, "right");
    if (user === worst) {
      pen.box(WORST, barsLeft + length, top, 1, height);
      pen.text("▸", barsLeft - 2, middle, WORST, "right");
    }
  });
}
