// A world's buildings and zones, in the look of the viewer's city_picture.py, and their key.

const unpackedOutlines = new Map(); // by their index in data.maps

/** Rings of [x, y] in metres, and the height of each that is a building. */
async function unpackOutlines(index) {
  if (index === null) return null;
  if (!unpackedOutlines.has(index)) {
    const { unit_m, steps, sizes, heights_m } = await inflated(data.maps.outlines[index]);
    const [xs, ys] = steps.map((each) => summed(each, 1 / unit_m));
    let end = 0;
    const rings = sizes.map((size) => xs.slice(end, (end += size)).map((x, at) => [x, ys[end - size + at]]));
    unpackedOutlines.set(index, { rings, heights_m });
  }
  return unpackedOutlines.get(index);
}

/** Drawn once for a size, and then copied into every panel and frame. */
class City {
  static async of(map) {
    const [buildings, zones] = await Promise.all([map.buildings, map.zones].map(unpackOutlines));
    return Object.assign(new City(), map, { buildings, zones });
  }

  draw(pen) {
    const side_px = pen.context.canvas.width;
    if (!side_px) return;
    if (this.picture?.width !== side_px) {
      this.picture = Object.assign(document.createElement("canvas"), { width: side_px, height: side_px });
      const context = this.picture.getContext("2d");
      context.scale(side_px / SIDE, side_px / SIDE);
      context.lineJoin = "round";
      if (this.buildings) this.drawBuildings(context);
      if (this.zones) drawZones(context, this.zones.rings.map((ring) => this.onMap(ring)));
    }
    pen.context.drawImage(this.picture, 0, 0, side_px / pen.scale, side_px / pen.scale);
  }

  onMap(ring) {
    const [[east, north], per_m] = [this.centre_m, SIDE / this.side_m];
    return ring.map(([x, y]) => [SIDE / 2 + (x - east) * per_m, SIDE / 2 - (y - north) * per_m]);
  }

  drawBuildings(context) {
    const { fills, rims, street, shadow } = data.maps;
    const count = fills[0].length;
    const shades = fills.flat().map(() => []); // from the lowest, so that a tower stands on its podium
    context.fillStyle = rgb(street);
    context.fillRect(0, 0, SIDE, SIDE);
    context.fillStyle = rgb(street.map((channel, index) => 0.85 * channel + 0.15 * shadow[index]));
    this.buildings.heights_m.forEach((height_m, index) => {
      const ring = this.onMap(this.buildings.rings[index]);
      if ([0, 1].some((axis) => ring.every((at) => at[axis] < 0) || ring.every((at) => at[axis] > SIDE))) return;
      const kind = Number(height_m >= this.lowest_m);
      const { low_m, high_m } = this.ramps[kind];
      const shade = Math.min(Math.floor(((height_m - low_m) / (high_m - low_m)) * count), count - 1);
      shades[kind * count + shade].push(isClockwise(ring) ? ring : ring.reverse()); // or overlaps would cancel
      drawShadow(context, ring, (height_m * this.shadow_per_m * SIDE) / this.side_m);
    });
    // Rims go under their roofs, and so a footprint that was cut up shows no seam.
    shades.forEach((rings, shade) => {
      const [fill, rim] = [fills, rims].map((colours) => rgb(colours.flat()[shade]));
      Object.assign(context, { fillStyle: fill, strokeStyle: rim, lineWidth: shade < count ? 0.6 : 1.3 });
      if (this.side_m <= data.maps.widest_rimmed_m) for (const ring of rings) context.stroke(pathOf([ring]));
      for (let first = 0; first < rings.length; first += 200) { // a longer path is slow to fill
        context.fill(pathOf(rings.slice(first, first + 200)));
      }
    });
  }

  /** The entries that it adds to the legend. */
  keys() {
    const keys = this.ramps.flatMap((ramp, kind) => {
      if (!ramp) return [];
      const bar = element("i", { className: "ramp" });
      bar.style.background = `linear-gradient(to right, ${data.maps.fills[kind].map((each) => rgb(each))})`;
      bar.style.borderColor = rgb(data.maps.rims[kind][8]);
      return element("span", {}, `${data.maps.titles[kind]}: ${ramp.ticks[0]}`, bar, ramp.ticks[1]);
    });
    if (this.zones) keys.push(element("span", {}, element("i", { className: "zone" }), "no-fly zone"));
    return keys;
  }
}

function pathOf(rings) {
  const path = new Path2D();
  for (const ring of rings) {
    path.moveTo(...ring[0]);
    for (const [x, y] of ring.slice(1)) path.lineTo(x, y);
    path.closePath();
  }
  return path;
}

function isClockwise(ring) {
  return ring.reduce((sum, [x, y], at) => sum + ring.at(at - 1)[0] * y - ring.at(at - 1)[1] * x, 0) > 0;
}

/** What the south-eastern walls of a clockwise ring sweep. */
function drawShadow(context, ring, reach) {
  if (reach < 0.4) return;
  const swept = ring.flatMap(([x, y], at) => {
    const [fromX, fromY] = ring.at(at - 1);
    return y - fromY > x - fromX ? [[[fromX, fromY], [x, y], [x + reach, y + reach], [fromX + reach, fromY + reach]]] : [];
  });
  context.fill(pathOf(swept));
}

function drawZones(context, rings) {
  const [path, colour] = [pathOf(rings), data.maps.no_fly];
  context.save();
  context.clip(path, "evenodd");
  context.fillStyle = rgb(data.maps.wash, 0.6);
  context.fillRect(0, 0, SIDE, SIDE);
  Object.assign(context, { strokeStyle: rgb(colour, 0.5), lineWidth: 1.05 });
  for (let along = 0; along < 2 * SIDE; along += 8) context.stroke(new Path2D(`M${along} 0L0 ${along}`));
  Object.assign(context, { strokeStyle: rgb(colour), lineWidth: 2.8 }); // of which the inner half shows
  context.stroke(path);
  context.restore();
}
