// Points are [x, y] in pixels.

const plus = (a, b, times = 1) => [a[0] + b[0] * times, a[1] + b[1] * times];
const between = (a, b, share = 0.5) => plus(a, plus(b, a, -1), share);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const heading = (a, b) => plus([0, 0], plus(b, a, -1), 1 / (distance(a, b) || 1));
// To the left of someone who goes that way, which is above a link that runs left to right.
const leftOf = ([x, y]) => [y, -x];
const xy = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const polyline = (points) => `M${points.map(xy).join("L")}`;
const moved = (point) => `translate(${xy(point)})`;

function turned(point, [x, y]) {
  return `${moved(point)} rotate(${((Math.atan2(y, x) * 180) / Math.PI).toFixed(1)})`;
}

// Remembers what is drawn where, so that words can go where they cover least.
class Room {
  static CELL = 6;

  constructor(width, height) {
    this.columns = Math.ceil(width / Room.CELL);
    this.lines = Math.ceil(height / Room.CELL);
    this.cells = new Uint8Array(this.columns * this.lines);
  }

  // Visits each cell under a box. One that is off the map is -1.
  under([x, y], width, height, visit) {
    const cell = (pixels) => Math.floor(pixels / Room.CELL);
    for (let line = cell(y - height / 2); line <= cell(y + height / 2); line++) {
      for (let column = cell(x - width / 2); column <= cell(x + width / 2); column++) {
        const inside = line >= 0 && line < this.lines && column >= 0 && column < this.columns;
        visit(inside ? line * this.columns + column : -1);
      }
    }
  }

  take(point, width, height, weight = 8) {
    this.under(point, width, height, (cell) => {
      if (cell >= 0) this.cells[cell] = Math.max(this.cells[cell], weight);
    });
  }

  takeLine(a, b, weight = 2) {
    const steps = Math.min(200, Math.ceil(distance(a, b) / Room.CELL));
    for (let step = 0; step <= steps; step++) this.take(between(a, b, step / steps), 0, 0, weight);
  }

  // The first of the freest spots, or null if even that covers more than `tolerance`.
  place(spots, width, height, tolerance = Infinity) {
    let [best, least] = [null, Infinity];
    for (const spot of spots) {
      let cost = 0;
      this.under(spot, width - 4, height - 4, (cell) => (cost += cell < 0 ? 8 : this.cells[cell]));
      if (cost < least) [best, least] = [spot, cost];
      if (!cost) break;
    }
    if (least > tolerance) return null;
    this.take(best, width, height);
    return best;
  }
}

// The centre of a box that just clears a point in some direction.
function beside(point, way, gap, width, height) {
  return plus(point, way, gap + (Math.abs(way[0]) * width + Math.abs(way[1]) * height) / 2);
}

function pill(point, text, kind, size = 13) {
  const [width, height] = pillSize(text, size);
  const box = { x: -width / 2, y: -height / 2, width, height, rx: 5 };
  return h(
    "g",
    { class: `pill ${kind}`, transform: moved(point) },
    h("rect", box),
    h("text", { "font-size": size }, text),
  );
}

const pillSize = (text, size = 13) => [Math.round(textWidth(text, size)) + 10, size + 7];
