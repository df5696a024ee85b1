// Implements import.meta.hot.
import { relative } from "node:path";
import { deserialize, serialize } from "node:v8";
import { report, reportUncaught } from "./control.mjs";

type Phase = "unloading" | "dispose";

const hooks: Record<Phase, (() => unknown)[]> = { unloading: [], dispose: [] };
const data = new Map<string, object>();
let inherited: Record<string, string> = {};

export function inherit(saved: Record<string, string>): void {
  inherited = saved;
}

function dataOf(path: string): object {
  let own = data.get(path);
  if (!own) {
    own = path in inherited ? (deserialize(Buffer.from(inherited[path], "base64")) as object) : {};
    data.set(path, own);
    report({ op: "uses", text: "data" });
  }
  return own;
}

function addHook(phase: Phase, hook: unknown, argument: () => unknown): void {
  if (typeof hook !== "function") throw new TypeError("import.meta.hot needs a function");
  hooks[phase].push(() => hook(argument()));
  report({ op: "uses", text: phase });
}

export function newHot(path: string): object {
  return {
    get data() {
      return dataOf(path);
    },
    on(event: string, hook: unknown) {
      if (event === "unloading") addHook(event, hook, () => undefined);
    },
    dispose: (hook: unknown) => addHook("dispose", hook, () => dataOf(path)),
    // Code written for Vite calls this. Here every change is accepted, by a whole new process.
    accept() {},
  };
}

/** Starts every hook and waits for all. One that fails does not keep the others from running. */
export async function runHooks(phase: Phase): Promise<void> {
  await Promise.all(hooks[phase].map((hook) => (async () => hook())().catch((error) => reportUncaught(error))));
}

/** Serializes each module's data. The text names the modules where that fails. */
export function saveData(): { data: Record<string, string>; text: string } {
  const saved: Record<string, string> = {};
  const failures: string[] = [];
  for (const [path, own] of data) {
    try {
      saved[path] = serialize(own).toString("base64");
    } catch (error) {
      failures.push(`${relative(".", path)}: ${String(error)}`);
    }
  }
  return { data: saved, text: failures.join("; ") };
}
