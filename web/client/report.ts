// Sends the page's uncaught errors to the terminal.

import type { Place, Problem } from "./protocol.ts";
import { mapperFor, type Mapper } from "./sourcemap.ts";

// These keep a message under the server's size limit, and a loop from flooding it.
const maxReports = 20;
const maxFrames = 12;
const maxText = 4000;

/** A frame as V8 writes it, or as Firefox and Safari do. */
const framePattern = /^\s*(?:at (?:(.*?) \()?|(.*?)@)(https?:\/\/.+):(\d+):(\d+)\)?$/gm;

function describe(thrown: unknown): string {
  try {
    return thrown instanceof Error || typeof thrown !== "object" ? String(thrown) : JSON.stringify(thrown);
  } catch {
    return "a value that cannot be printed was thrown";
  }
}

export function reportErrors(send: (problem: Problem) => void): void {
  const seen = new Set<string>();
  const mappers = new Map<string, Promise<Mapper>>();

  async function place(url: string, line: string, column: string): Promise<Place> {
    const mapper = mappers.get(url) ?? mapperFor(new URL(url));
    mappers.set(url, mapper);
    return (await mapper)(Number(line), Number(column));
  }

  async function report(message: string, thrown: unknown, fallback = ""): Promise<void> {
    const stack = `${thrown instanceof Error ? thrown.stack : ""}`;
    if (seen.has(message + stack) || seen.size >= maxReports) return;
    seen.add(message + stack);
    const found = [...stack.matchAll(framePattern)];
    const frames = await Promise.all(
      (found.length > 0 ? found : [...fallback.matchAll(framePattern)])
        .slice(0, maxFrames)
        .map(async ([, v8, other, url, line, column]) => ({ name: v8 ?? other, at: await place(url, line, column) })),
    ).catch(() => []);
    const origin = frames.find(({ at }) => !at.file.includes("node_modules/")) ?? frames.at(0);
    const lines = frames.map(({ name, at }) => {
      const where = `${at.file}:${at.line}:${at.column}`;
      return `    at ${name ? `${name} (${where})` : where}`;
    });
    send({ file: "", line: 0, column: 0, ...origin?.at, message: message.slice(0, maxText), detail: lines.join("\n").slice(0, maxText) });
  }

  addEventListener("error", (event) => {
    if (!(event instanceof ErrorEvent)) return;
    const message = event.error === null || event.error === undefined ? event.message : describe(event.error);
    void report(message, event.error, `at ${event.filename}:${event.lineno}:${event.colno}`);
  });
  addEventListener("unhandledrejection", (event) => void report(`unhandled rejection: ${describe(event.reason)}`, event.reason));
}
