// The program and the URLs of its modules. Both the main thread and the thread of the hooks use this.
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Program, Update } from "./protocol.mjs";

/** Each thread has its own copy. In a spare, it is the last generation's program. */
export const program: Program = { entry: "", commonJS: false, modules: {} };

export function apply(update: Update): void {
  program.entry = update.entry;
  program.commonJS = update.commonJS;
  Object.assign(program.modules, update.modules);
  for (const key of update.removed ?? []) delete program.modules[key];
}

/** Node.js keeps one module for each URL, so a further form of a file has one of these fragments in its URL. */
export const marks = {
  /** The file as it is now, where an older version has been linked ahead. */
  fresh: "#watchd-fresh",
  /** A module that runs on the thread of the hooks. */
  hooks: "#watchd-hooks",
  /** A CommonJS module with its exports under their names, for an import statement. */
  named: "#watchd-named",
};

export function withoutMarks(text: string): string {
  return text.replace(/#watchd-(fresh|hooks|named)/g, "");
}

const raw = "?raw";

/** Returns the name that a file has in the program, or "" if the URL is not that of a file. */
export function keyOf(url: string | undefined): string {
  return url?.startsWith("file:") ? fileURLToPath(url) + (withoutMarks(url).endsWith(raw) ? raw : "") : "";
}

export function urlOf(key: string): string {
  return key.endsWith(raw) ? pathToFileURL(key.slice(0, -raw.length)).href + raw : pathToFileURL(key).href;
}

export const workersModule = "cloudflare:workers";
