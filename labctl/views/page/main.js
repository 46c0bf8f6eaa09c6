// What the reader has chosen, and the moment that every panel shows.

const FRESH = {
  live: false,
  following: false,
  playing: false,
  tab: "traffic",
  // The row of the chart that the timeline stands on.
  current: null,
  node: null,
  link: null,
  machine: null,
  examined: null,
  plotted: "",
  traffic: {},
  filter: { node: "", link: "", protocol: "", flow: "", keepalives: false },
};

class Page {
  constructor() {
    Object.assign(this, FRESH, {
      speed: 1,
      enlarged: false,
      nodeView: "Labels",
      status: "Connecting…",
    });
    this.map = new MapPanel(byId("map"));
    this.sequence = new SequencePanel(byId("sequence"));
    this.restUntil = 0;
  }

  open(scene, settings) {
    this.network = new Network(scene);
    this.history = new History(scene.started);
    this.time = this.end = scene.started;
    this.cached = null;
    this.map.reset();
    this.set({ ...FRESH, following: Boolean(settings.live), ...settings });
  }

  receive(events, now) {
    this.history.add(events);
    this.end = Math.max(this.end, this.history.ends, now ?? 0);
    if (this.following) {
      this.show(this.end, this.history.events.length);
      this.history.forgetOldest();
    }
    // A busy lab must leave the browser time for the reader, so drawing rests between batches.
    this.resting ??= setTimeout(() => {
      this.resting = null;
      this.changed();
    }, this.restUntil - performance.now());
  }

  set(choices) {
    Object.assign(this, choices);
    this.changed();
  }

  setFilter(change) {
    this.set({ filter: { ...this.filter, ...change } });
  }

  chooseNode(node) {
    this.set({ node, tab: "node", enlarged: false });
  }

  chooseLink(link) {
    this.set({ link, tab: "link", enlarged: false });
  }

  chooseFlow(name) {
    this.setFilter({ flow: this.filter.flow === name ? "" : name });
  }

  get message() {
    return this.current?.kind === "message" ? this.current : null;
  }

  get story() {
    const { history, filter, cached } = this;
    if (cached?.version !== history.version || cached.filter !== filter) {
      this.cached = {
        version: history.version,
        filter,
        ...filtered(this.network, history, filter),
      };
    }
    return this.cached;
  }

  show(time, cursor, current = null) {
    this.history.seek(cursor);
    Object.assign(this, { time, current });
  }

  pause() {
    clearTimeout(this.player);
    this.set({ following: false, playing: false });
  }

  goTo(event, { open = false } = {}) {
    this.pause();
    this.show(event.time, this.history.justAfter(event), event);
    if (open && this.message) this.tab = "message";
  }

  goToTime(time) {
    this.pause();
    this.show(time, this.history.countUntil(time));
  }

  goToStep(step) {
    this.goToTime(step.time);
    this.tab = "steps";
  }

  goToEnd() {
    this.goToTime(this.end);
    this.following = this.live;
    if (this.tab === "message") this.tab = "traffic";
  }

  // Returns whether there was a message to step to. From between two, back is the one before.
  step(way) {
    const { rows } = this.story;
    const past = this.history.past(rows);
    const event = rows[way > 0 ? past : past - (rows[past - 1] === this.current ? 2 : 1)];
    if (event) this.goTo(event);
    else if (way > 0) this.goToEnd();
    else this.goToTime(this.history.begins);
    return Boolean(event);
  }

  playOrPause() {
    if (this.following || this.playing) return this.pause();
    if (!this.live && this.time >= this.end) this.goToTime(this.history.begins);
    this.play(performance.now());
  }

  play(since) {
    const now = performance.now();
    const time = this.time + (now - since) / 1000;
    if (this.speed) {
      if (!this.step(1)) return;
    } else if (time < this.end) {
      this.show(time, Math.max(this.history.cursor, this.history.countUntil(time)));
    } else {
      return this.goToEnd();
    }
    this.set({ playing: true });
    this.player = setTimeout(() => this.play(now), this.speed ? 1000 / this.speed : 50);
  }

  key(event) {
    // A control keeps the keys that it needs. Menus give up ← and →, and still have ↑ and ↓.
    const owner = { " ": "select, button, [type=checkbox]", Home: "select", End: "select" }[
      event.key
    ];
    if (!this.network || event.altKey || event.ctrlKey || event.metaKey) return;
    if (owner && event.target.matches(owner)) return;
    const action = {
      ArrowLeft: () => this.step(-1),
      ArrowRight: () => this.step(1),
      PageUp: () => this.step(-1),
      PageDown: () => this.step(1),
      Home: () => this.goToTime(this.history.begins),
      End: () => this.goToEnd(),
      " ": () => this.playOrPause(),
      Escape: () => this.set({ tab: "traffic", enlarged: false, filter: FRESH.filter }),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  changed() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const began = performance.now();
      this.render();
      this.restUntil = performance.now() + 4 * (performance.now() - began);
    });
  }

  renderWithoutLab() {
    renderControls(byId("controls"), null);
    draw(byId("inspector"), [
      h("h2", { class: "apology" }, this.status),
      h("div", { class: "content" }, this.replay && stepsTab({ time: 0 })),
    ]);
  }

  render() {
    const { network, history, time, filter, live } = this;
    document.body.className = network
      ? classes(
          this.tab !== "traffic" && "detailed",
          this.enlarged && "enlarged",
          (this.following || this.playing) && "running",
        )
      : "no-lab";
    if (!network) return this.renderWithoutLab();
    const view = { network, history, time, filter, live, story: this.story };
    view.flows = leadingFlows(view);
    renderControls(byId("controls"), view);
    renderTimeline(byId("timeline"), view);
    this.map.render(view);
    if (this.enlarged) return;
    this.sequence.render(view);
    renderInspector(byId("inspector"), view);
  }
}

const page = new Page();
addEventListener("keydown", (event) => page.key(event));
new ResizeObserver(() => page.changed()).observe(byId("map"));
if (byId("replays").textContent) {
  page.replays = JSON.parse(byId("replays").textContent);
  const first = page.replays.find(({ passed }) => passed === false) ?? page.replays[0];
  if (first) openReplay(first);
  else page.set({ status: "This report has no replays." });
} else {
  followLab();
}
