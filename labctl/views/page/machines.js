// A node's state machines, drawn from the tables that its agent runs.

// Each is [machine, table, the column that numbers it, the column with its state, its name].
const INSTANCES = [
  ["adjacency", "adjacencies", "port", "state", "Adjacency, port #"],
  ["channel", "channels", "cc_id", "state", "Channel #"],
  ["te-link", "te-links", "link_id", "state", "TE link #"],
  ["active-data-link", "data-links", "local_id", "transmit", "Data link # out"],
  ["passive-data-link", "data-links", "local_id", "receive", "Data link # in"],
];

function instancesAt(history, node) {
  return INSTANCES.flatMap(([machine, name, id, column, words]) =>
    history
      .rows(name, node)
      .sort((a, b) => a[id] - b[id])
      .map((row) => ({
        machine,
        key: `${machine} ${row[id]}`,
        subject: row[id],
        peer: row.peer,
        state: row[column],
        title: words.replace("#", row[id]),
      })),
  );
}

function lastChange(history, node, { machine, subject }) {
  for (let n = history.past(history.changes) - 1; n >= 0; n--) {
    const event = history.changes[n];
    if (event.node === node && event.machine === machine && event.subject === subject) return event;
  }
  return null;
}

// The states stand in a row. Arrows to the right pass above it, and arrows to the left below.
function machineDiagram({ states, arrows }, current, last, width, height) {
  const step = width / states.length;
  const [half, middle] = [Math.min(step / 2 - 4, 52), height / 2];
  const font = Math.min(
    14,
    (14 * (2 * half - 6)) / Math.max(...states.map((state) => textWidth(state, 14))),
  );
  const x = (state) => step * (states.indexOf(state) + 0.5);
  const pairs = new Map();
  for (const [from, event, to] of arrows) {
    if (from !== to)
      ensure(pairs, `${from} ${to}`, () => ({ from, to, events: [] })).events.push(event);
  }
  const arcs = [...pairs.values()].map(({ from, to, events }) => {
    const span = states.indexOf(to) - states.indexOf(from);
    const [way, reach] = [Math.sign(span), Math.abs(span) / (states.length - 1)];
    // Longer arrows start and end further out, so that they nest.
    const inset = way * half * (0.8 - 1.3 * reach);
    const edge = middle - way * 15;
    const [a, b] = [
      [x(from) + inset, edge],
      [x(to) - inset, edge - way * 7],
    ];
    const crest = edge - way * (14 + reach * (middle - 30)) * 1.3;
    const taken = last?.old === from && last.new === to;
    return h(
      "g",
      { class: classes("arc", taken && "taken", from === current && "open") },
      h("title", null, `${from} → ${to}: ${events.join(", ")}`),
      h("path", { d: `M${xy(a)}C${xy([a[0], crest])} ${xy([b[0], crest])} ${xy(b)}` }),
      h("path", { class: "tip", d: `M${b[0]} ${edge}l-4.5 ${-way * 9}h9z` }),
    );
  });
  const boxes = states.map((state) => {
    const attributes = {
      class: classes("state", state === current && "lit"),
      transform: moved([x(state), middle]),
      "aria-current": state === current && "true",
      ...clickable(`State ${state}`, () =>
        page.set({ examined: state === current ? null : state }),
      ),
    };
    const box = h("rect", { x: -half, y: -15, width: 2 * half, height: 30, rx: 15 });
    return h("g", attributes, box, h("text", { "font-size": font.toFixed(1) }, state));
  });
  return h("svg", { width, height }, arcs, boxes);
}

const unbroken = (text) => text.replaceAll(" ", "\u00a0");

function waysOut({ arrows }, state) {
  const targets = new Map();
  for (const [from, event, to] of arrows)
    if (from === state) ensure(targets, to, () => []).push(unbroken(event));
  return [...targets].map(([to, events]) =>
    h(
      "span",
      null,
      h("b", null, to === state ? `stays ${state}` : `${state} → ${to}`),
      ` on ${events.join(", ")}`,
    ),
  );
}

function machinesView({ network, history }, node, width, height) {
  const instances = instancesAt(history, node);
  const chosen = instances.find(({ key }) => key === page.machine) ?? instances[0];
  if (!chosen) return h("p", { class: "empty" }, "No agent runs here at this moment.");
  const machine = network.machines[chosen.machine];
  const last = lastChange(history, node, chosen);
  const list = instances.map(({ key, title, peer, state }) =>
    button(
      [h("span", null, title), h("small", null, `to ${peer}`), stateBadge(state)],
      () => page.set({ machine: key, examined: null }),
      {
        "aria-pressed": String(key === chosen.key),
      },
    ),
  );
  const examined = machine.states.includes(page.examined) ? page.examined : chosen.state;
  const taken =
    last &&
    `${last.old} → ${last.new} on ${last.event}, at ${clock(last.time - history.started)} s`;
  return h(
    "div",
    { class: "machines" },
    h("div", { class: "instances" }, list),
    h(
      "div",
      { class: "diagram" },
      h("p", null, h("b", null, taken ?? "No change yet"), h("cite", null, machine.source)),
      machineDiagram(
        machine,
        chosen.state,
        last,
        Math.max(300, width - 232),
        clamp(height - 116, 110, 220),
      ),
      h("p", { class: "ways" }, waysOut(machine, examined)),
    ),
  );
}
