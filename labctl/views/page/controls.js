// The top bar: what a live page can do to its lab, or which replay a report shows.

const TRAFFIC_KINDS = [
  ["udp", "UDP"],
  ["ping", "Ping"],
  ["tcp", "TCP"],
  ["mix", "Mix"],
];
// The actions that have been asked for and have not ended, as their JSON.
const underWay = [];
let toastTimer;

function toast(text, ok = true) {
  draw(
    byId("toast"),
    h("p", { class: ok ? "" : "problem" }, text.charAt(0).toUpperCase() + text.slice(1)),
  );
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => draw(byId("toast"), []), ok ? 4000 : 9000);
}

async function act(request) {
  const body = JSON.stringify(request);
  underWay.push(body);
  page.goToEnd();
  const { ok, text } = await askLab(body);
  underWay.splice(underWay.indexOf(body), 1);
  toast(text, ok);
  page.changed();
}

function actionButton(words, request, attributes) {
  const busy = request.action !== "send" && underWay.includes(JSON.stringify(request));
  return button(words, () => act(request), { disabled: busy, ...attributes });
}

function actionGroups({ network }) {
  const ends = network.named((node) => node.kind === "host");
  if (ends.length < 2) ends.push(...network.named((node) => node.kind === "ip-switch"));
  const switches = network.named((node) => node.kind !== "host");
  const links = [...network.links.values()];
  const traffic = { src: ends[0], dst: ends.at(-1), kind: "udp", ...page.traffic };
  const choose = (name, label, choices) =>
    menu(label, traffic[name], choices, (value) =>
      page.set({ traffic: { ...traffic, [name]: value } }),
    );
  const link = network.links.get(page.link) ?? links.find((one) => one.channels) ?? links[0];
  const [a, b] = link?.ends ?? [];
  const node = switches.includes(page.node) ? page.node : switches[0];
  const group = (label, ...parts) =>
    h("div", { class: "actions", role: "group", "aria-label": label }, parts);
  return [
    ends.length > 1 &&
      group(
        "Traffic",
        choose("src", "Sender", ends),
        "→",
        choose("dst", "Receiver", ends),
        choose("kind", "Kind of traffic", TRAFFIC_KINDS),
        actionButton(
          "Send",
          { action: "send", ...traffic },
          { class: "primary", title: "Send traffic for 20 seconds" },
        ),
        actionButton(
          "Stop",
          { action: "stop" },
          { disabled: !underWay.some((body) => JSON.parse(body).action === "send") },
        ),
      ),
    link &&
      group(
        "Faults",
        menu(
          "Link to act on",
          link.key,
          links.map(({ key, name }) => [key, name]),
          (key) => page.set({ link: key }),
        ),
        actionButton("Cut", { action: "cut", a, b }),
        actionButton("Mend", { action: "mend", a, b }),
        actionButton("Verify", { action: "verify", a, b }, link.channels ? {} : { disabled: true }),
      ),
    node &&
      group(
        "Agents",
        menu("Agent to restart", node, switches, (name) => page.set({ node: name })),
        actionButton("Restart", { action: "restart", node }),
      ),
  ];
}

function replayChooser() {
  const { replays, replay } = page;
  const verdict = ({ passed }) => (passed == null ? "" : passed ? "✓ " : "✕ ");
  const choices = replays.map((one, n) => [n, verdict(one) + one.name]);
  const judged = replays.filter(({ passed }) => passed != null);
  return [
    replays.length > 1
      ? menu("Replay", replays.indexOf(replay), choices, (n) => openReplay(replays[n]))
      : h("h1", null, replay.name),
    replay.passed != null && stateBadge(replay.passed ? "passed" : "failed"),
    judged.length > 1 &&
      h(
        "small",
        null,
        `${judged.filter(({ passed }) => passed).length} of ${judged.length} passed`,
      ),
  ];
}

function switchTheme() {
  const root = document.documentElement;
  root.dataset.theme = getComputedStyle(root).colorScheme === "dark" ? "light" : "dark";
}

function renderControls(element, view) {
  draw(element, [
    h(
      "svg",
      { class: "logo", viewBox: "0 0 16 16" },
      h("path", { d: "M1 3h9l5 5-5 5H1z" }),
      h("circle", { cx: 10, cy: 8, r: 1.3 }),
    ),
    page.replay ? replayChooser() : h("h1", null, view?.network.name ?? "label-lab"),
    h("span", { class: "gap" }),
    view?.live ? actionGroups(view) : h("small", { class: "status" }, view && page.status),
    iconButton("theme", "Light or dark", switchTheme),
  ]);
}
