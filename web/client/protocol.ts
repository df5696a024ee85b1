// What goes over the websocket. event.go has the meaning of each field.

export interface Place {
  file: string;
  line: number;
  column: number;
}

export interface Problem extends Place {
  message: string;
  frame?: string[];
  frameLine?: number;
  detail?: string;
}

export interface Holder {
  kind: string;
  detail: string;
  ageMs: number;
}

export interface Context {
  generation: number;
  state: "loading" | "active" | "unloading" | "unloaded" | "leaked";
  holders: Holder[] | null;
  pid?: number;
}

export type Counters = Record<"loaded" | "collected" | "leaked" | "forced", number>;

/** The optional fields, apart from pid, are set for an app with generations. */
export interface Service {
  name: string;
  state: "starting" | "building" | "running" | "failed" | "exited";
  pid?: number;
  errors: Problem[];
  engine?: string;
  generation?: number;
  stale?: boolean;
  contexts?: Context[];
  counters?: Counters;
}

export interface Status {
  engine: string;
  generation: number;
  stale: boolean;
  building: boolean;
  errors: Problem[];
  contexts: Context[];
  counters: Counters;
  services: Service[];
  memory: { heapBytes: number; goroutines: number };
  revision: string;
}

export type Phases = Record<"notice" | "compile" | "load" | "switch", number>;

export interface Reload {
  type: "reload";
  generation?: number;
  ms?: number;
  files?: string[];
  phases?: Phases;
  /** How a Go app was built, and why not in a faster way. */
  build?: "patch" | "link" | "go build";
  buildReason?: string;
  revision: string;
}

export type ServerEvent = { time: string } & (
  | Reload
  | { type: "hello" | "status"; status: Status }
  | { type: "css"; files?: string[]; revision: string }
  | { type: "error" | "uncaught"; errors?: Problem[]; generation?: number }
  | { type: "unloading" | "unloaded" | "collected" | "leaked"; generation: number; forced?: boolean }
  | { type: "service.uncaught"; service: string; errors?: Problem[] }
  | { type: "building" | "idle" | "notice" }
);

export type PageMessage = { type: "status" } | ({ type: "open" } & Place) | ({ type: "error" } & Problem);
