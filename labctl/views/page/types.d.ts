// What the page is sent, as scene.py, messages.py and report.py write it.
// See docs/reference/events.md.

export type Point = [x: number, y: number];
export type NodeKind = "host" | "ip-switch" | "oxc" | "outside";
export type Protocol = "IFMP" | "LMP";

// The scene

export interface SceneNode {
  name: string;
  kind: NodeKind;
  title: string | null;
  position: Point;
  addresses: string[];
}

export interface SceneLink {
  ends: [string, string];
  /** The Interface_Id at each end. Null is a loose end. */
  fibres: [number | null, number | null][];
  channels: number;
  /** For each TE link, its places in `fibres`. */
  te_links: number[][];
  /** On the way of its control channels. */
  routers: number;
}

export interface SceneLightpath {
  name: string;
  path: string[];
  wavelength: number;
  /** For each hop, a place in that link's `fibres`. */
  fibres: number[];
}

export interface Subnet {
  ends: [string, string];
  label: "mpls" | "vlan";
  ifmp: boolean;
  lightpath: string | null;
}

export interface Machine {
  source: string;
  states: string[];
  arrows: [from: string, event: string, to: string][];
}

export interface Scene {
  /** Two hosts between which traffic can pass. */
  pair: [string, string] | null;
  lab: string;
  started: number;
  /** The words that say that the lab is simulated. Null for a real one. */
  simulation: string | null;
  nodes: SceneNode[];
  links: SceneLink[];
  lightpaths: SceneLightpath[];
  subnets: Subnet[];
  machines: Record<string, Machine>;
}

// Rows, with the columns that the page reads. Older logs lack the optional ones.

export type FlowState = "routed" | "labelled" | "switched";
export type DataState = "Down" | "Test" | "PasvTest" | "Up/Free" | "Up/Alloc";

export interface Rows {
  nodes: {
    agent: "running" | "dead" | "paused" | null;
    switch: "running" | "dead" | "paused" | "disconnected" | null;
    changes?: string[];
  };
  adjacencies: { peer: string; port: number; state: string };
  channels: {
    node: string;
    peer: string;
    cc_id: number;
    remote_cc_id: number | null;
    state: string;
    interface?: string;
    unicast?: boolean;
    peer_address?: string | null;
    ttl?: number;
  };
  tunnels: {
    node: string;
    peer: string;
    state: "Down" | "Up";
    ike: 1 | 2;
    encryption: string;
    reason: string | null;
  };
  "te-links": {
    node: string;
    peer: string;
    link_id: number;
    remote_link_id: number | string | null;
    state: "Down" | "Init" | "Up" | "Degraded";
    switching?: string;
    encoding?: string;
    component?: boolean;
    summary?: string;
    refusal?: string | null;
  };
  "data-links": {
    node: string;
    peer: string;
    local_id: number;
    remote_id: number | null;
    state: DataState;
    transmit: DataState;
    receive: DataState;
    signal: string;
    link_id?: number;
    mapped?: "configured" | "tested" | "told" | null;
    configured_id?: number | null;
    barred?: string | null;
    wavelengths?: number[];
    dark?: number[];
  };
  alarms: {
    node: string;
    from: string;
    to: string;
    local_id: number;
    state: "detected" | "localized" | "suppressed";
    signal: string;
  };
  faults: { kind: string; from: string; to: string; wire: string | null; amount: string | null };
  flows: {
    type: 0 | 1 | 2;
    ttl: number;
    src?: string | null;
    dst?: string | null;
    from: string | null;
    to: string | null;
    in_port: number | null;
    out_port: number | null;
    in_label: number | null;
    out_label: number | null;
    packets: number;
    state: FlowState;
  };
  openflow: { table: number; priority: number; match: string; actions: string };
}

export type Table = keyof Rows;

// Events

interface Stamp {
  time: number;
  /** Its place in `History.events`, which sets it. */
  at: number;
}

export interface Message extends Stamp {
  kind: "message";
  node: string;
  protocol: Protocol;
  message: string;
  from: string;
  to: string;
  wire: "data" | "control";
  hex: string;
  why: string;
  section: string;
  keepalive: boolean;
  folded: number;
  /** The JSON of a list of `Field`. */
  fields: string;
  error: string | null;
  note: string;
  flows: string[];
}

export type Field = [name: string, value: string, offset: number, length: number, inner: Field[]];

export interface Notice extends Stamp {
  kind: "notice";
  node: string | null;
  peer: string | null;
  cause: string;
  text: string;
  trouble: boolean;
  /** Whether it passes every filter. */
  always: boolean;
}

export interface StateChange extends Stamp {
  kind: "state";
  node: string;
  machine: string;
  subject: number;
  old: string;
  new: string;
  event: string;
}

/** Sets a row. While the row stands, this event is its entry in the table. */
export interface Entry<T extends Table = Table> extends Stamp {
  kind: "row";
  node: T extends "faults" ? null : string;
  table: T;
  key: string;
  row: Rows[T];
  /** The flow's name along its whole path. */
  flow: T extends "flows" ? string : undefined;
  // History adds the rest.
  replaced?: Entry<T>;
  moved?: number;
  /** When a flow took its present next hop. */
  routed: number;
  reading?: Counters;
}

export interface Removal extends Omit<Entry, "row"> {
  row: null;
}

export interface Reset extends Stamp {
  kind: "reset";
  node: string;
  // History adds the rest.
  replaced?: Entry[];
}

export interface Counters extends Stamp {
  kind: "counters";
  node: string;
  routed_packets: number;
  switched_packets: number;
  flows: Record<string, number>;
  // History adds the rest.
  routed: number;
  switched: number;
  period: number;
  replaced?: [Entry<"flows"> | undefined, Counters | undefined][];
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

export interface TrafficChoice {
  src: string;
  dst: string;
  kind: string;
}

export interface Cut {
  action: "cut";
  a: string;
  b: string;
  one_way?: boolean;
  control?: boolean;
  data_link?: number;
}

/** As actions.py reads it. */
export type Action =
  | ({ action: "send" } & TrafficChoice)
  | { action: "stop" }
  | Cut
  | { action: "mend" | "verify"; a: string; b: string }
  | { action: "restart"; node: string };
