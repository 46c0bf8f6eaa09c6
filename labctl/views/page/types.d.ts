// What the page is sent, as scene.py, annotations.py and report.py write it. `Python` has the
// tables' rows and the structs, from scripts/page_types.py. See docs/reference/events.md.

import type * as Python from "generated";

// The rows of an older log lack the columns that came later.
export type { Action, Cut, Rows, Subnet } from "generated";
export type { Lightpath as SceneLightpath, Link as SceneLink } from "generated";
export type { SceneMachine as Machine, SceneProtocol as Protocol } from "generated";

export type Point = [x: number, y: number];
export type NodeKind = Python.Node["kind"];
export type FlowState = Python.Rows["flows"]["state"];
export type Table = keyof Python.Rows;

// The scene

export interface SceneNode extends Python.Node {
  position: Point;
}

export interface Scene extends Python.Network {
  nodes: SceneNode[];
  protocols: Record<string, Python.SceneProtocol>;
  /** The words that say that the lab is simulated. Null for a real one. */
  simulation: string | null;
  /** Two hosts between which traffic can pass. */
  pair: [string, string] | null;
  /** For each subnet, what is to be said of its costs. */
  costs: string[][];
}

// Events

interface Stamp {
  time: number;
  /** Its place in `History.events`, which sets it. */
  at: number;
}

export interface Message extends Python.Message, Stamp {
  /** The JSON of a list of `Field`. */
  fields: string;
  error: string | null;
  note: string;
  flows: string[];
}

export type Field = [name: string, value: string, offset: number, length: number, inner: Field[]];

export interface Notice extends Python.Notice, Stamp {
  trouble: boolean;
  /** Whether it passes every filter. */
  always: boolean;
  /** History adds it. */
  wasSecret?: boolean;
}

export interface StateChange extends Python.State, Stamp {}

/** Sets a row. While the row stands, this event is its entry in the table. */
export interface Entry<T extends Table = Table> extends Omit<Python.RowSet, "row">, Stamp {
  node: T extends "faults" ? null : string;
  table: T;
  row: Python.Rows[T];
  /** The flow's name along its whole path. */
  flow: T extends "flows" ? string : undefined;
  // History adds the rest.
  replaced?: Entry<T>;
  moved?: number;
  /** When a flow took its present next hop. */
  routed: number;
  reading?: Counters;
}

export type Counted = Entry<"flows" | "lfib">;

export interface Removal extends Omit<Entry, "row"> {
  row: null;
}

export interface Reset extends Python.Reset, Stamp {
  node: string;
  // History adds the rest.
  replaced?: Entry[];
}

export interface Counters extends Python.Counters, Stamp {
  node: string;
  // History adds the rest.
  routed: number;
  switched: number;
  period: number;
  replaced?: (readonly [Counted | undefined, Counters | undefined])[];
}

/** What the sequence chart shows. */
export type ChartEvent = Message | Notice;
export type LabEvent = ChartEvent | StateChange | Entry | Removal | Reset | Counters;

// A report

export interface Step {
  name: string;
  status: string;
  time: number | null;
  detail: string;
}

export interface Replay {
  name: string;
  passed: boolean | null;
  steps: Step[];
  /** A `Log` as JSON, gzipped, in base 64. */
  log: string;
}

export interface Log {
  scene: Scene | null;
  events: LabEvent[];
}

// A live page

/** How an action went. */
export interface Outcome {
  ok: boolean;
  text: string;
}

/** What feeds.py answers, or the site posts. */
export interface StreamLine {
  scene?: Scene;
  events?: LabEvent[];
  now?: number | null;
  /** The reader has stepped the lab, and so wants to see its latest moment. */
  latest?: boolean;
  /** Whether the log has more already. */
  behind?: boolean;
  /** How many of Send's streams are running, and how those went that have just ended. */
  streams?: number;
  outcomes?: Outcome[];
  ended?: "lab" | "ui" | "refused";
}

/** Why a live page does not show the lab as it is now. */
export type Gap = "silent" | "behind" | NonNullable<StreamLine["ended"]>;

export type TrafficChoice = Required<Omit<Python.Send, "action">>;
