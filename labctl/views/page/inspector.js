// The panel under the map: traffic, or the message, node, link or step that was chosen.

const MOST_ROWS = 200;
const MOODS = {
  good: ["ESTAB", "Up", "Up/Alloc", "Up/Free", "switched", "passed", "Signal Okay"],
  bad: ["Down", "failed", "localized", "detected", "Signal Fail", "dead"],
  plain: ["routed", "skipped", "suppressed"],
};

function stateBadge(state) {
  const mood = Object.keys(MOODS).find((name) => MOODS[name].includes(state)) ?? "middling";
  return h("span", { class: `badge ${mood}` }, String(state));
}

function longTable(headings, items, cells, whenEmpty) {
  const more = items.length - MOST_ROWS;
  return [
    table(headings, items.slice(0, MOST_ROWS).map(cells), whenEmpty),
    more > 0 && h("p", { class: "empty" }, `and ${counted(more, "more row")}`),
  ];
}

function labelTable({ network, history }, node) {
  const side = (peer, port, label) => {
    const kind = network.port(node, port)?.label.toUpperCase();
    return [peer, label == null ? null : h("b", null, `${kind} ${label}`)];
  };
  const entries = [...history.entries("flows", node).values()];
  const unlabelled = (entry) => entry.row.state === "routed";
  entries.sort((a, b) => unlabelled(a) - unlabelled(b) || (a.key < b.key ? -1 : 1));
  const cells = (entry) => {
    const { from, to, in_port, in_label, out_port, out_label, state } = entry.row;
    const name = h("span", { title: entry.key }, network.withNames(entry.flow));
    const sides = [...side(from, in_port, in_label), ...side(to, out_port, out_label)];
    return [name, ...sides, grouped(packetsOf(entry)), stateBadge(state)];
  };
  const headings = ["Flow", "From", "In label", "To", "Out label", "Packets", "State"];
  return longTable(headings, entries, cells, "No flow passes here at this moment.");
}

function wavelengthTable({ network }, node) {
  const through = network.lightpaths.filter(({ path }) => path.includes(node));
  const cells = ({ name, wavelength, path, fibres }) => {
    const at = path.indexOf(node);
    const side = (hop, peer) => {
      const link = network.link(node, peer);
      return [peer, link?.fibres[fibres[hop]]?.[link.ends.indexOf(node)]];
    };
    return [name, `λ${wavelength}`, ...side(at - 1, path[at - 1]), ...side(at, path[at + 1])];
  };
  const headings = ["Lightpath", "Wavelength", "Between", "On data link", "And", "On data link"];
  return longTable(headings, through, cells, "No lightpath crosses here.");
}

function openflowTable({ history }, node) {
  const rows = history.rows("openflow", node);
  const hasLabel = ({ match, actions }) =>
    /mpls_label|vlan_vid=(0x|\d)|push_/.test(`${match} ${actions}`);
  const inOrder = (a, b) =>
    a.table - b.table || b.priority - a.priority || (a.match < b.match ? -1 : 1);
  rows.sort((a, b) => hasLabel(b) - hasLabel(a) || inOrder(a, b));
  const code = (text) => h("code", null, String(text).replaceAll(",", ", "));
  const cells = (row) => [row.table, row.priority, code(row.match || "any"), code(row.actions)];
  return longTable(
    ["Table", "Priority", "Match", "Actions"],
    rows,
    cells,
    "No entries at this moment.",
  );
}

function nodeTab(view, width, height) {
  const node = view.network.nodes.get(page.node);
  if (!node) return h("p", { class: "empty" }, "Click a node on the map.");
  const about = [node.title, KIND_NAMES[node.kind], node.addresses.join(", ")]
    .filter(Boolean)
    .join(" · ");
  const views = {
    Labels: node.kind === "oxc" ? wavelengthTable : labelTable,
    OpenFlow: openflowTable,
    "State machines": machinesView,
  };
  const choice = (name) =>
    button(name, () => page.set({ nodeView: name }), {
      "aria-pressed": String(name === page.nodeView),
    });
  const isHost = node.kind === "host";
  return h(
    "div",
    { class: "subject" },
    h(
      "h2",
      null,
      h("b", null, node.name),
      h("small", { title: about }, about),
      !isHost && h("span", { class: "segments" }, Object.keys(views).map(choice)),
    ),
    h(
      "div",
      { class: "body" },
      isHost
        ? h(
            "p",
            { class: "empty" },
            "A host has no agent and no bridge. It sends and receives plain IP.",
          )
        : views[page.nodeView](view, node.name, width, height),
    ),
  );
}

function linkTab({ network, history, live }) {
  const link = network.links.get(page.link);
  if (!link) return h("p", { class: "empty" }, "Click a link on the map.");
  const [a, b] = link.ends;
  const status = linkStatus(history, link, history.rows("faults"), history.rows("alarms"));
  const cut = (words, request) => live && actionButton(words, { action: "cut", a, b, ...request });
  const fibres = status.dataLinks.flatMap((rows, side) =>
    rows
      .sort((one, other) => one.local_id - other.local_id)
      .map(({ node, local_id, remote_id, state, signal }) => {
        const own = ({ fibre }) => link.fibres[fibre]?.[side] === local_id;
        const light = link.lightpaths
          .filter(own)
          .map(({ wavelength, name }) => `λ${wavelength} ${name}`);
        const alarm = status.alarms.find((row) => row.node === node && row.local_id === local_id);
        const scissors = cut("Cut", { a: node, b: link.ends[1 - side], data_link: local_id });
        const alarmed = alarm ? [stateBadge(alarm.state), ` ${alarm.from} → ${alarm.to}`] : null;
        return [
          node,
          local_id,
          remote_id ?? "unknown",
          stateBadge(state),
          signal,
          alarmed,
          light.join(", ") || null,
          scissors,
        ];
      }),
  );
  const summary = (words, name) => {
    const rows = link.ends.flatMap((end, side) =>
      history.rows(name, end).filter((r) => r.peer === link.ends[1 - side]),
    );
    return (
      rows.length > 0 &&
      h("span", null, words, [...new Set(rows.map((row) => row.state))].map(stateBadge))
    );
  };
  const cuts = [
    cut(`Cut ${a} → ${b}`, { one_way: true }),
    cut(`Cut ${b} → ${a}`, { a: b, b: a, one_way: true }),
  ];
  if (link.channels) cuts.push(cut("Cut control", { control: true }));
  const headings = ["At", "Data link", "Leads to", "State", "Signal", "Alarm", "Carries", ""];
  return h(
    "div",
    { class: "subject" },
    h(
      "h2",
      null,
      h("b", null, link.name),
      h(
        "small",
        null,
        `${counted(link.fibres.length, "fibre")}, ${counted(link.channels, "control channel")}`,
      ),
      h("span", { class: "cuts" }, cuts),
    ),
    h(
      "p",
      { class: "summary" },
      summary("TE link", "te-links"),
      summary("Control", "channels"),
      summary("IFMP", "adjacencies"),
    ),
    h(
      "div",
      { class: "body" },
      longTable(headings, fibres, (cells) => cells, "LMP reports nothing of this link."),
    ),
  );
}

function stepsTab({ time }) {
  const { steps } = page.replay;
  const reached = steps.findLastIndex((step) => step.time != null && step.time <= time);
  const item = (step, n) =>
    h(
      "li",
      { "aria-current": n === reached && "step" },
      button(
        [stateBadge(step.status), h("span", null, `${n + 1}. ${step.name}`)],
        () => page.goToStep(step),
        {
          disabled: step.time == null,
        },
      ),
      step.detail && h("pre", null, step.detail),
    );
  return h("ol", { class: "steps" }, steps.map(item));
}

function renderInspector(element, view) {
  const tabs = {
    traffic: ["Traffic", trafficTab],
    message: ["Message", messageTab],
    node: ["Node", nodeTab],
    link: ["Link", linkTab],
    ...(page.replay?.steps.length && { steps: ["Steps", stepsTab] }),
  };
  const tab = ([name, [words]]) =>
    button(words, () => page.set({ tab: name }), {
      role: "tab",
      "aria-selected": String(name === page.tab),
    });
  const content = tabs[page.tab][1](view, element.clientWidth - 24, element.clientHeight - 42);
  draw(element, [
    h("nav", { role: "tablist" }, Object.entries(tabs).map(tab)),
    h("div", { class: "content", role: "tabpanel" }, content),
  ]);
}
