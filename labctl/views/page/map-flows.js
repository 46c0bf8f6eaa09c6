// Flows on the map. Each runs in a lane beside its links: dashed where it has no label, and solid
// with its label where it has one. At a switch, a ring is routing and a double arrow is switching.

// Joins hops end to end. A dead agent leaves a gap, and so more than one run.
function runsOf(hops) {
  const runs = [];
  for (const hop of hops) {
    const run = runs.find((hopsSoFar) => hopsSoFar.at(-1).nodes.at(-1) === hop.nodes[0]);
    if (run) run.push(hop);
    else runs.push([hop]);
  }
  return runs;
}

// The first lane that is free on every link of a path, in this direction.
function takeLane(lanes, nodes) {
  const taken = nodes.slice(1).map((node, n) => ensure(lanes, `${nodes[n]} ${node}`, () => new Set()));
  let lane = 0;
  while (taken.some((set) => set.has(lane))) lane++;
  for (const set of taken) set.add(lane);
  return lane;
}

function laneThrough(points, offset) {
  return points.map((point, n) => {
    const before = leftOf(n ? heading(points[n - 1], point) : heading(point, points[1]));
    const after = n + 1 < points.length ? leftOf(heading(point, points[n + 1])) : before;
    const both = plus(before, after);
    const length = Math.hypot(...both);
    if (length < 0.01) return plus(point, before, offset);
    return plus(point, both, (offset * Math.min(2 / length, 1.4)) / length);
  });
}

function flowMarker(state, point, way, size) {
  const scale = size.roomy ? 1 : size.names ? 0.75 : 0.5;
  if (state === "switched") {
    const transform = `${turned(point, way)} scale(${scale})`;
    const arrows = h("path", { d: "M-5-4.5-1 0-5 4.5M1-4.5 5 0 1 4.5" });
    return h("g", { class: "marker switched", transform }, h("circle", { r: 11 }), arrows);
  }
  const transform = `${moved(point)} scale(${scale})`;
  return h("g", { class: "marker routed", transform }, h("circle", { r: 10.5 }), h("text", null, "IP"));
}

function hopLabel(hop, line, size, room) {
  const label = hop.used ?? hop.bound;
  const middle = (line.length - 1) >> 1;
  const [a, b] = line.length % 2 ? [line[middle - 1], line[middle]] : [line[middle], line[middle + 1]];
  if (label == null || distance(a, b) < 22) return null;
  const font = size.roomy ? 14 : 12;
  const long = `${hop.kind} ${label}`;
  const text = distance(a, b) > pillSize(long, font)[0] + 30 ? long : String(label);
  const spots = [0.5, 0.4, 0.6, 0.3, 0.7].map((share) => between(a, b, share));
  const spot = room.place(spots, ...pillSize(text, font));
  return pill(spot, text, hop.used == null ? "label offered" : "label", font);
}

function drawRun(flow, run, points, size, room) {
  const drawn = { lines: [], markers: [], labels: [] };
  const nodes = [run[0].nodes[0], ...run.flatMap((hop) => hop.nodes.slice(1))];
  nodes.forEach((node, n) => {
    if (!flow.states.has(node)) return;
    const way = heading(points[Math.max(n - 1, 0)], points[Math.min(n + 1, points.length - 1)]);
    drawn.markers.push(flowMarker(flow.states.get(node), points[n], way, size));
    room.take(points[n], size.lane - 4, size.lane - 4);
  });
  let start = 0;
  const lines = run.map((hop) => points.slice(start, (start += hop.nodes.length - 1) + 1));
  run.forEach((hop, n) => {
    drawn.lines.push(h("path", { class: hop.used == null ? "hop" : "hop labelled", d: polyline(lines[n]) }));
    drawn.labels.push(hopLabel(hop, lines[n], size, room));
  });
  points.slice(1).forEach((point, n) => room.takeLine(points[n], point, 3));
  if (!flow.states.has(nodes.at(-1))) {
    const transform = turned(points.at(-1), heading(...points.slice(-2)));
    drawn.markers.push(h("path", { class: "tip", d: "M4 0-8-6v12z", transform }));
  }
  return drawn;
}

function drawFlows(flows, places, size, room) {
  const lanes = new Map();
  const layers = { lines: [], markers: [], labels: [] };
  for (const flow of flows) {
    for (const run of runsOf(flow.hops)) {
      const nodes = [run[0].nodes[0], ...run.flatMap((hop) => hop.nodes.slice(1))];
      if (!nodes.every((node) => places.has(node))) continue;
      const offset = size.radius + size.lane * (takeLane(lanes, nodes) + 0.62);
      const points = laneThrough(nodes.map((node) => places.get(node)), offset);
      const drawn = drawRun(flow, run, points, size, room);
      const attributes = {
        class: classes("flow", flow.colour, flow.moving && "moving"),
        onclick: () => page.chooseFlow(flow.name),
      };
      for (const name in layers) layers[name].push(h("g", attributes, h("title", null, flow.title), drawn[name]));
    }
  }
  return Object.values(layers);
}
