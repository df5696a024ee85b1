// What passes between watchd and this process. child.go has the other side.

/** Where watchd listens for this process. */
export interface Host {
  port: number;
  secret: string;
}

export interface Compiled {
  code: string;
  commonJS: boolean;
  imports: Record<string, string>;
}

export interface Program {
  entry: string;
  commonJS: boolean;
  modules: Record<string, Compiled>;
}

/** The difference from the program that the process has. Its modules are those that are new or have changed. */
export interface Update extends Program {
  removed: string[] | null;
  /** The modules that may have been linked ahead, and must not be used. */
  stale: string[] | null;
}

/** What the main thread posts to the thread of the hooks. */
export interface Posted {
  update: Update;
  running: boolean;
}

export interface Package {
  specifier: string;
  importer: string;
  required: boolean;
}

export interface Prepare {
  op: "prepare";
  /** The last program. Most of its modules are going to be in the next one. */
  update: Update | null;
  /** The ES modules to link ahead. */
  link: string[] | null;
  packages: Package[] | null;
  /** Whether the last generation was a fetch handler. */
  fetch: boolean;
}

export interface Run {
  op: "run";
  update: Update;
  /** What the dev script loads before the entry, with --require or --import. */
  packages: Package[] | null;
  /** Each module's import.meta.hot.data, serialized, in base64. */
  data: Record<string, string> | null;
  bindings: Record<string, unknown>;
  assets: string;
  /** Whether a port that the app has chosen for itself is replaced by PORT. */
  redirect: boolean;
}

/** A command with an id is answered by a "done" message with the same id. */
export type Command =
  | Prepare
  | Run
  | { op: "data" | "unloading" | "settle" | "dispose"; id: number }
  | { op: "signal"; signal: NodeJS.Signals };

export interface Thrown {
  text: string;
  stack: string;
}

export type Message =
  | { op: "prepared" | "started" }
  | { op: "uses"; text: "fetch" | "link" | "linked" | "data" | "unloading" | "dispose" | NodeJS.Signals }
  | { op: "redirected" | "listed"; text: string }
  | { op: "release"; id: number }
  | { op: "hold"; id: number; stack: string }
  | { op: "done"; id: number; data?: Record<string, string>; text?: string }
  | ({ op: "uncaught" } & Thrown);
