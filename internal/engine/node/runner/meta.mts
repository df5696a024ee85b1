// Completes import.meta. Both the main thread and the thread of the hooks use this.
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { program, withoutMarks } from "./program.mjs";

interface Meta {
  url: string;
  resolve?(...args: unknown[]): string;
}

/** Defines the global function that compiled ES modules call, and returns it. */
export function defineMeta(newHot?: (filename: string) => object): (meta: Meta) => object {
  function complete(meta: Meta): object {
    const filename = fileURLToPath(meta.url);
    const { resolve } = meta;
    if (resolve) meta.resolve = (...args) => withoutMarks(resolve(...args));
    return Object.assign(meta, {
      url: withoutMarks(meta.url), filename, dirname: dirname(filename), main: filename === program.entry,
      env: process.env, hot: newHot?.(filename), require: createRequire(filename),
    });
  }
  Object.defineProperty(globalThis, "__watchdMeta", { value: complete });
  return complete;
}
