// The parts of `labctl trace --json` that the page shows. A way from the log has the same shape.

export interface Tag {
  kind: "wavelength" | "vlan" | "mpls";
  value: number;
}

export interface Operation {
  op: "push" | "swap" | "pop";
  old: Tag | null;
  new: Tag | null;
}

export interface Step {
  kind: "entry" | "route";
  text: string;
  decisive?: boolean;
  operations?: Operation[];
}

export interface Crossing {
  name: string;
  to: string | null;
  headers: { tags: Tag[]; ip: { ttl: number; fragment?: boolean } };
  notes: string[];
}

export interface Hop {
  node: string;
  action: "sent" | "routed" | "switched" | "cross-connected" | "received" | "dropped" | "unknown";
  steps: Step[];
  notes: string[];
  wire: Crossing | null;
}

export interface Way {
  hops: Hop[];
  outcome: "delivered" | "left" | "dropped" | "unknown";
  text: string;
}

export interface FlowFields {
  protocol: number | null;
  src_port: number | null;
  dst_port: number | null;
  tos: number | null;
}

export interface Packet extends FlowFields {
  src: string;
  dst: string;
}

export interface Trace extends Way {
  packet: Packet;
  live: boolean;
}

/** One packet's two ways, and a sentence on which packet it is and where they come from. */
export interface Ways {
  routed: Way;
  now: Way;
  about: string;
  /** Whether the lab has changed since, and is being asked again. */
  outdated?: boolean;
}

/** Where the packet stands: in a hop's node, or on the wire that leaves it. */
export interface Stop {
  hop: Hop;
  wire: Crossing | null;
}
