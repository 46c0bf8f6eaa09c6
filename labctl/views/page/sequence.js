// The sequence chart. Only the rows in sight exist, so its length costs nothing.

const ROW = 31;
const GUTTER = 62;
const MOST_LIFELINES = 10;

function noticeWords({ node, text }) {
  const sentence = text.charAt(0).toUpperCase() + text.slice(1);
  return node ? `${node}: ${sentence}` : sentence;
}

function passes(event, { node, link, protocol, flow }) {
  const [a, b] = event.kind === "message" ? [event.from, event.to] : [event.node, event.peer];
  if (event.kind === "notice" && !a) return true;
  if (node && a !== node && b !== node) return false;
  if (link && pairKey(a, b) !== link) return false;
  if (event.kind === "notice") return !flow && !protocol;
  return (!protocol || event.protocol === protocol) && (!flow || event.flows.includes(flow));
}

// The rows that a filter leaves, the nodes that speak in them, and the keep-alives folded away.
function filtered(network, history, filter) {
  const [rows, quiet, speakers] = [[], [], new Set()];
  let folded = 0;
  for (const event of history.story) {
    if (!passes(event, filter)) continue;
    if (event.keepalive && !filter.keepalives) {
      quiet.push({ at: event.at, folded: (folded += 1 + event.folded) });
      continue;
    }
    rows.push(event);
    if (event.kind === "message") speakers.add(event.from).add(event.to);
  }
  const across = (name) => network.nodes.get(name)?.position ?? [0, 0];
  const order = (a, b) => across(a)[0] - across(b)[0] || across(a)[1] - across(b)[1];
  return { rows, quiet, speakers: [...speakers].sort(order) };
}

class SequencePanel {
  constructor(element) {
    this.element = element;
  }

  filters({ network, history, filter, flows, story }) {
    const set = (name) => (value) => page.setFilter({ [name]: value });
    const choose = (name, label, all, choices) => {
      const made = menu(label, filter[name], [["", all], ...choices], set(name));
      made.attributes.class = filter[name] && "set";
      return made;
    };
    const links = [...network.links.values()].map(({ key, name }) => [key, name]);
    for (const { path } of network.lightpaths) {
      const key = pairKey(path[0], path.at(-1));
      if (!links.some(([known]) => known === key)) links.push([key, `${path[0]}–${path.at(-1)}`]);
    }
    const names = new Set([filter.flow, ...flows.map(({ name }) => name)].filter(Boolean));
    const folded = story.quiet[history.past(story.quiet) - 1]?.folded ?? 0;
    const onchange = (event) => set("keepalives")(event.target.checked);
    return h(
      "div",
      { class: "filters" },
      choose("node", "Filter by node", "All nodes", [...network.nodes.keys()]),
      choose("link", "Filter by link", "All links", links),
      choose("protocol", "Filter by protocol", "IFMP, LMP", ["IFMP", "LMP"]),
      choose(
        "flow",
        "Filter by flow",
        "All flows",
        [...names].map((name) => [name, network.withNames(name)]),
      ),
      h(
        "span",
        { class: "tally" },
        `${grouped(history.past(story.rows))} of ${grouped(story.rows.length)}`,
      ),
      h(
        "label",
        null,
        h("input", { type: "checkbox", checked: filter.keepalives, onchange }),
        filter.keepalives ? "Show keep-alives" : `Show keep-alives (${grouped(folded)} folded)`,
      ),
    );
  }

  arrow(event, columns, width) {
    const ends = columns
      ? [columns.get(event.from), columns.get(event.to)]
      : [GUTTER + 74, width - 80];
    const way = Math.sign(ends[1] - ends[0]) || 1;
    const note = event.folded ? `+${event.folded} folded` : event.note;
    const half = (textWidth(event.message, 14) + (note ? textWidth(` ${note}`, 13) : 0)) / 2;
    const x = clamp((ends[0] + ends[1]) / 2, GUTTER + half, width - half - 4);
    return [
      h("path", { class: classes("shaft", event.wire), d: `M${ends[0]} 23H${ends[1] - 6 * way}` }),
      h("path", { class: "tip", d: `M${ends[1]} 23l${-10 * way} -4.5v9z` }),
      h("text", { class: "name", x, y: 11 }, event.message, note && h("tspan", null, ` ${note}`)),
      !columns && [
        h("text", { class: "end from", x: ends[0] - 8, y: 20 }, shortened(event.from, 7)),
        h("text", { class: "end", x: ends[1] + 8, y: 20 }, shortened(event.to, 7)),
      ],
    ];
  }

  row(event, y, columns, width, { history }) {
    const isMessage = event.kind === "message";
    const words = isMessage
      ? `${event.message} from ${event.from} to ${event.to}`
      : noticeWords(event);
    const attributes = {
      class: classes(
        "row",
        isMessage ? event.protocol.toLowerCase() : "notice",
        isTrouble(event) && "trouble",
        event.at >= history.cursor && "future",
        event === page.current && "chosen",
      ),
      transform: `translate(0 ${y})`,
      ...clickable(words, () => page.goTo(event, { open: true })),
    };
    const fitting = Math.floor((words.length * (width - GUTTER - 16)) / textWidth(words, 13));
    return h(
      "g",
      attributes,
      h("rect", { class: "band", width, height: ROW - 1, rx: 4 }),
      h("title", null, event.why || words),
      h("text", { class: "when", x: GUTTER - 6, y: 16 }, clock(event.time - history.started)),
      isMessage
        ? this.arrow(event, columns, width)
        : h("text", { x: GUTTER + 6, y: 16 }, shortened(words, fitting)),
    );
  }

  // Keeps the present in sight whenever it moves, and otherwise leaves the scrolling to the reader.
  scrollFor({ history, story }, scroller) {
    const present = history.past(story.rows);
    const [mark, height] = [story.rows[present - 1], scroller.clientHeight];
    const wanted = mark !== this.mark || page.filter !== this.filter || height !== this.height;
    [this.mark, this.filter, this.height] = [mark, page.filter, height];
    const [y, top] = [present * ROW, scroller.scrollTop];
    if (!wanted || (y - 4 * ROW >= top && y <= top + height - (page.following ? 0 : ROW)))
      return top;
    return clamp(y - height * 0.6, 0, Math.max(0, story.rows.length * ROW - height));
  }

  scrolled(scroller) {
    const above = scroller.scrollHeight - scroller.clientHeight - scroller.scrollTop > ROW;
    if (page.following && above && scroller.scrollTop < this.top - 1) page.pause();
    page.changed();
  }

  render(view) {
    const { rows, speakers } = view.story;
    const scroller = this.element.querySelector(".scroller");
    const [width, height] = scroller ? [scroller.clientWidth, scroller.clientHeight] : [0, 0];
    const top = scroller ? this.scrollFor(view, scroller) : 0;
    const step = (width - GUTTER) / speakers.length;
    const spread = speakers.map((name, n) => [name, Math.round(GUTTER + step * (n + 0.5))]);
    const columns = speakers.length <= MOST_LIFELINES ? new Map(spread) : null;
    const first = Math.floor(top / ROW);
    const inSight = scroller ? rows.slice(first, first + Math.ceil(height / ROW) + 1) : [];
    const heads = columns
      ? spread.map(([name, x]) =>
          h("b", { style: `left:${x}px;max-width:${step - 4}px`, title: name }, name),
        )
      : h("span", null, `${speakers.length} nodes. Choose a node, link or flow for lifelines.`);
    const chart = h(
      "svg",
      { width, height },
      h("path", {
        class: "lifelines",
        d: columns && spread.map(([, x]) => `M${x} 0V${height}`).join(""),
      }),
      inSight.map((event, n) => this.row(event, (first + n) * ROW - top, columns, width, view)),
      !rows.length &&
        h("text", { class: "nothing", x: width / 2, y: 40 }, "No message passes these filters."),
    );
    const sheet = h("div", { style: `height:${Math.max(rows.length * ROW, height)}px` }, chart);
    draw(this.element, [
      this.filters(view),
      h("div", { class: "heads" }, heads),
      h("div", { class: "scroller", onscroll: (event) => this.scrolled(event.target) }, sheet),
    ]);
    if (!scroller) return page.changed();
    if (scroller.scrollTop !== top) scroller.scrollTop = top;
    this.top = scroller.scrollTop;
  }
}
