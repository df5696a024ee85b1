// Reads the server's recent events into what the dashboard draws.

import type { Problem, ServerEvent, Status } from "../client/protocol.ts";

/** An entry of /_watchd/history. */
export interface Entry {
  event: ServerEvent;
  heapBytes: number;
}

/** A generation's states in order, each with the time at which it began. */
export interface Life {
  generation: number;
  steps: { state: string; at: number }[];
  forced: boolean;
}

/** Returns each generation's life, newest first. One that is older than the history is shown from the start of the history. */
export function lives(history: Entry[], status: Status, now: number): Life[] {
  const all = new Map<number, Life>();
  const add = (generation: number, state: string, at: number): Life => {
    const life = all.get(generation) ?? { generation, steps: [], forced: false };
    all.set(generation, life);
    life.steps.push({ state, at });
    return life;
  };
  for (const { event } of history) {
    const at = Date.parse(event.time);
    if (event.type === "reload" && event.phases && event.generation) {
      add(event.generation, "loading", at - (event.ms ?? 0));
      add(event.generation, "active", at);
    } else if (event.type === "unloading" || event.type === "unloaded" || event.type === "leaked" || event.type === "collected") {
      add(event.generation, event.type, at).forced ||= event.forced ?? false;
    }
  }
  const start = history.length > 0 ? Date.parse(history[0].event.time) : now;
  for (const { generation, state } of status.contexts) if (!all.has(generation)) add(generation, state, start);
  return [...all.values()].toSorted((a, b) => b.generation - a.generation);
}

/** The distinct errors that were thrown since the code last changed, newest first. */
export function uncaught(history: Entry[]): Problem[] {
  const since = history.slice(history.findLastIndex(({ event }) => event.type === "reload") + 1);
  const all = since.flatMap(({ event }) => (event.type === "uncaught" ? (event.errors ?? []) : []));
  return [...new Map(all.map((problem) => [JSON.stringify(problem), problem])).values()].toReversed();
}

/** The time of each reload that made a generation, in milliseconds. */
export function reloadTimes(history: Entry[]): number[] {
  return history.flatMap(({ event }) => (event.type === "reload" && event.phases ? [event.ms ?? 0] : []));
}
