import { brand, exception, internal, need, refuseScripts } from "../idl.ts";

declare const host: { origin: number; now(): number };

interface Entry {
  name: string;
  entryType: "mark" | "measure";
  startTime: number;
  duration: number;
  detail: unknown;
}

type Time = string | number;
type Span = { start?: Time; end?: Time; duration?: number; detail?: unknown };

class Performance {
  #entries: Entry[] = [];

  constructor(key?: unknown) {
    refuseScripts(key);
  }

  #add(name: string, entryType: Entry["entryType"], startTime: number, duration: number, detail: unknown = null): Entry {
    const entry = { name: `${name}`, entryType, startTime, duration, detail };
    this.#entries.push(entry);
    return entry;
  }
  #clear(type: string, name: string | undefined): void {
    this.#entries = this.#entries.filter((entry) => entry.entryType !== type || (name !== undefined && entry.name !== name));
  }
  #resolve(time: Time | undefined): number | undefined {
    if (typeof time !== "string") return time;
    const mark = this.#entries.findLast((entry) => entry.entryType === "mark" && entry.name === time);
    if (!mark) throw exception("SyntaxError", `there is no performance mark named "${time}"`);
    return mark.startTime;
  }

  get timeOrigin(): number {
    return host.origin;
  }
  now(): number {
    return host.now();
  }
  toJSON(): object {
    return { timeOrigin: host.origin };
  }
  mark(name: string, options?: { startTime?: number; detail?: unknown }): Entry {
    need(arguments.length, 1, "mark");
    return this.#add(name, "mark", options?.startTime ?? host.now(), 0, options?.detail);
  }
  measure(name: string, from?: string | Span, to?: string): Entry {
    need(arguments.length, 1, "measure");
    const span: Span = typeof from === "string" ? { start: from, end: to } : { end: to, ...from };
    const { duration, detail } = span;
    const given = this.#resolve(span.start);
    const end = this.#resolve(span.end) ?? (given !== undefined && duration !== undefined ? given + duration : host.now());
    const start = given ?? (duration === undefined ? 0 : end - duration);
    return this.#add(name, "measure", start, end - start, detail);
  }
  getEntries(): Entry[] {
    return this.#entries.toSorted((a, b) => a.startTime - b.startTime);
  }
  getEntriesByType(type: string): Entry[] {
    return this.getEntries().filter((entry) => entry.entryType === type);
  }
  getEntriesByName(name: string, type?: string): Entry[] {
    return this.getEntries().filter((entry) => entry.name === name && (type === undefined || entry.entryType === type));
  }
  clearMarks(name?: string): void {
    this.#clear("mark", name);
  }
  clearMeasures(name?: string): void {
    this.#clear("measure", name);
  }
}
brand(Performance, "Performance", "timeOrigin");

const api = { Performance, performance: new Performance(internal) };
export type Exports = typeof api;
provide(api);
