// A lab's events in order of time, and its tables as they were after the first `cursor` of them.
// An event remembers what it replaced, so the cursor moves either way at the cost of the distance.

import { countWhile, ensure } from "page/util.js";

/** @import { Counted, Counters, Entry, LabEvent, Notice, Removal, Rows, StateChange, ChartEvent, Table } from "page/types.js" */

/** @typedef {{ routed: number, switched: number }} Totals Packets. */

export const MOST_EVENTS = 400000;
/** @type {Map<string, Entry>} */
const NO_ROWS = new Map();
// An agent reads its counters about this often, in seconds, while they move.
const READING_PERIOD = 1.1;
// Seconds that a fault may take to make. A swap is the slowest.
const LONGEST_FAULT = 5;
// What has counted no packet for this many seconds is shown as idle.
export const IDLE_AFTER = 2.5;
/** @type {Counted["table"][]} */
const COUNTED = ["flows", "lfib"];

/** @type {(moved: number, now: number) => boolean} */
export const isRecent = (moved, now) => now - moved < IDLE_AFTER;

/**
 * Whether it is the notice that a fault is about to be made or cleared.
 * @param {LabEvent} event
 */
export const isFault = (event) =>
  event.kind === "notice" && ["fault", "clear"].includes(event.cause);

/**
 * The counts in a reading that are for a table's rows, by their keys. Older logs have only flows.
 * @param {Counters | undefined} reading
 * @param {Counted["table"]} table
 */
export const countsIn = (reading, table) => reading?.[table] ?? {};

/**
 * For an entry with counters: its packets so far, and when that number last rose.
 * @param {Counted} entry
 */
export const packetsOf = ({ reading, table, key, row }) =>
  countsIn(reading, table)[key] ?? row.packets ?? 0;
/** @param {Counted} entry */
export const movedAt = (entry) => entry.reading?.time ?? entry.moved ?? entry.time;

/**
 * @param {Entry | Removal | undefined} entry
 * @returns {entry is Entry<"flows">}
 */
const isFlow = (entry) => entry?.table === "flows" && Boolean(entry.row);

export class History {
  /** @param {number} started */
  constructor(started) {
    this.started = started;
    /** @type {LabEvent[]} */
    this.events = [];
    // Parts of `events`: messages and notices, notices alone, counters, and changes of state.
    /** @type {ChartEvent[]} */
    this.charted = [];
    /** @type {Notice[]} */
    this.notices = [];
    /** @type {Counters[]} */
    this.readings = [];
    /** @type {StateChange[]} */
    this.changes = [];
    this.cursor = 0;
    this.version = 0;
    this.begins = started;
    /** @type {Map<Table, Map<string | null, Map<string, Entry>>>} */
    this.tables = new Map();
    /** @type {Map<string, Set<Entry<"flows">>>} */
    this.flows = new Map();
    /** @type {Map<string, Totals>} */
    this.totals = new Map();
    /** @type {Map<string, Counters>} */
    this.lastReadings = new Map();
    // Whether a fault has been made in secret and not revealed. The reader is then to find it.
    this.keepsSecret = false;
    // Whether the rows and messages about some prefixes are held back, as views/focus.py says.
    this.isPartial = false;
  }

  get ends() {
    return this.events.at(-1)?.time ?? this.started;
  }

  /**
   * Agents write to the log independently, so an event may belong before some that are here.
   * @param {LabEvent[]} fresh
   */
  add(fresh) {
    if (!fresh.length) return;
    fresh.sort((a, b) => a.time - b.time);
    if (!this.events.length && fresh[0].time - this.started > 120) this.begins = fresh[0].time;
    for (const event of fresh) if (event.kind === "counters") this.measure(event);
    const keep = this.countUntil(fresh[0].time);
    const last = this.events[this.cursor - 1];
    this.seek(Math.min(keep, this.cursor));
    const merged = this.events.splice(keep).concat(fresh);
    for (const part of this.parts) part.length = countWhile(part, (event) => event.at < keep);
    for (const event of merged.sort((a, b) => a.time - b.time)) this.append(event);
    if (last) this.seek(last.at + 1);
    this.version++;
  }

  /** @returns {LabEvent[][]} */
  get parts() {
    return [this.charted, this.notices, this.readings, this.changes];
  }

  /** @param {LabEvent} event */
  append(event) {
    event.at = this.events.push(event) - 1;
    if (event.kind === "message" || event.kind === "notice") this.charted.push(event);
    if (event.kind === "notice") this.notices.push(event);
    if (event.kind === "notice") this.isPartial ||= event.cause === "large-network";
    if (event.kind === "counters") this.readings.push(event);
    if (event.kind === "state") this.changes.push(event);
  }

  /**
   * Turns a bridge's totals into what has passed since its last reading.
   * @param {Counters} event
   */
  measure(event) {
    const cutShort = this.begins > this.started;
    const before = this.lastReadings.get(event.node) ?? (cutShort ? event : null);
    /** @param {"routed_packets" | "switched_packets"} name */
    const since = (name) => {
      const gain = event[name] - (before?.[name] ?? 0);
      return gain < 0 ? event[name] : gain;
    };
    const gap = event.time - (before?.time ?? 0);
    event.routed = since("routed_packets");
    event.switched = since("switched_packets");
    event.period = gap > 0 && gap < 3 * READING_PERIOD ? gap : READING_PERIOD;
    this.lastReadings.set(event.node, event);
  }

  // Bounds the memory of a page that stays open. The tables keep what the dropped events did.
  forgetOldest() {
    if (this.cursor <= MOST_EVENTS) return;
    const dropped = MOST_EVENTS / 4;
    for (const part of this.parts)
      part.splice(
        0,
        countWhile(part, (event) => event.at < dropped),
      );
    for (const event of this.events.splice(0, dropped)) {
      if ("replaced" in event) event.replaced = undefined;
    }
    this.cursor -= dropped;
    this.events.forEach((event, at) => (event.at = at));
    this.begins = this.events[0].time;
    this.version++;
  }

  /** @param {number} time */
  countUntil(time) {
    return countWhile(this.events, (event) => event.time <= time);
  }

  /**
   * How many events of a part have happened at the cursor.
   * @param {{ at: number }[]} part
   */
  past(part) {
    return countWhile(part, (event) => event.at < this.cursor);
  }

  /**
   * The cursor for a message: with what it did at once, but before the next message.
   * A fault is announced first, and stands only when its rows come.
   * @param {ChartEvent} event
   */
  justAfter(event) {
    const done = (isFault(event) && this.rowOfFault(event)) || event;
    let at = done.at + 1;
    for (let next; (next = this.events[at]) && next.time < done.time + 0.05; at++) {
      if (next.kind === "notice" || (next.kind === "message" && !next.keepalive)) break;
    }
    return at;
  }

  /** @param {ChartEvent} notice */
  rowOfFault({ at, time }) {
    for (let next; (next = this.events[++at]) && next.time < time + LONGEST_FAULT;) {
      if (isFault(next)) break;
      if (next.kind === "row" && (next.table === "faults" || next.table === "nodes")) return next;
    }
    return null;
  }

  /** @param {number} cursor */
  seek(cursor) {
    while (this.cursor < cursor) this.apply(this.events[this.cursor++]);
    while (this.cursor > cursor) this.undo(this.events[--this.cursor]);
  }

  /** @param {LabEvent} event */
  apply(event) {
    if (event.kind === "row") {
      event.replaced = this.put(event, event.row ? event : undefined);
      // A label's count goes on when its next hop changes.
      if (event.table === "lfib") event.reading = event.replaced?.reading;
      if (isFlow(event)) {
        const before = event.replaced;
        event.routed = before?.row.to === event.row.to ? before.routed : event.time;
      }
      // A flow's row also changes when it loses a label, which is no sign of traffic.
      if (isFlow(event) && event.replaced && event.row.packets <= packetsOf(event.replaced)) {
        event.moved = movedAt(event.replaced);
      }
    } else if (event.kind === "reset") {
      const own = [...this.tables.keys()].filter((name) => name !== "nodes");
      event.replaced = own.flatMap((name) => [...this.entries(name, event.node).values()]);
      for (const entry of event.replaced) this.put(entry, undefined);
    } else if (event.kind === "counters") {
      this.count(event, 1);
      event.replaced = COUNTED.flatMap((table) =>
        Object.keys(countsIn(event, table)).map((key) => {
          const entry = this.entries(table, event.node).get(key);
          const before = entry?.reading;
          if (entry) entry.reading = event;
          return /** @type {const} */ ([entry, before]);
        }),
      );
    } else if (event.kind === "notice") {
      event.wasSecret = this.keepsSecret;
      if (["secret", "revealed"].includes(event.cause)) this.keepsSecret = event.cause === "secret";
    }
  }

  /** @param {LabEvent} event */
  undo(event) {
    if (event.kind === "row") {
      this.put(event, event.replaced);
    } else if (event.kind === "reset") {
      for (const entry of event.replaced ?? []) this.put(entry, entry);
    } else if (event.kind === "counters") {
      this.count(event, -1);
      for (const [entry, reading] of event.replaced ?? []) if (entry) entry.reading = reading;
    } else if (event.kind === "notice") {
      this.keepsSecret = Boolean(event.wasSecret);
    }
  }

  /**
   * When a node last counted a packet of a flow, or zero.
   * @param {string} node
   * @param {string} flow
   */
  lastCounted(node, flow) {
    const own = [...(this.flows.get(flow) ?? [])].filter((entry) => entry.node === node);
    return Math.max(0, ...own.map(movedAt));
  }

  /**
   * @param {Counters} event
   * @param {1 | -1} sign
   */
  count(event, sign) {
    for (const scope of [event.node, ""]) {
      const totals = ensure(this.totals, scope, () => ({ routed: 0, switched: 0 }));
      totals.routed += sign * event.routed;
      totals.switched += sign * event.switched;
    }
  }

  /**
   * A table's entry is the event that set its row. Returns the entry that was there.
   * @param {Entry | Removal} place
   * @param {Entry | undefined} entry
   */
  put({ table, node, key, flow }, entry) {
    const rows = ensure(
      ensure(this.tables, table, () => new Map()),
      node,
      () => new Map(),
    );
    const before = rows.get(key);
    if (entry) rows.set(key, entry);
    else rows.delete(key);
    if (flow !== undefined) {
      const along = ensure(this.flows, flow, () => new Set());
      if (isFlow(before)) along.delete(before);
      if (isFlow(entry)) along.add(entry);
      if (!along.size) this.flows.delete(flow);
    }
    return before;
  }

  /**
   * @template {Table} T
   * @param {T} table
   * @param {string | null} node
   */
  entries(table, node) {
    const found = this.tables.get(table)?.get(node) ?? NO_ROWS;
    return /** @type {Map<string, Entry<T>>} */ (found);
  }

  /**
   * @template {Table} T
   * @param {T} table
   * @param {string} [node]
   * @returns {Rows[T][]}
   */
  rows(table, node) {
    const nodes = node === undefined ? [...(this.tables.get(table)?.keys() ?? [])] : [node];
    return nodes.flatMap((one) => Array.from(this.entries(table, one).values(), (e) => e.row));
  }
}
