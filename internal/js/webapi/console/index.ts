import { isObject } from "../idl.ts";
import type { Host } from "./host.ts";
import { inspect } from "./inspect.ts";

declare const host: Host;

const plain = (value: unknown) => (typeof value === "string" ? value : inspect(value));
const number = (value: unknown, convert: (value: string) => number) =>
  inspect(typeof value === "bigint" ? value : typeof value === "symbol" ? NaN : convert(value as string));

function substitute(directive: string, value: unknown): string {
  switch (directive) {
    case "%s": {
      const ownText = isObject(value) && !Array.isArray(value) && value.toString && value.toString !== Object.prototype.toString;
      return typeof value === "string" || (ownText && !(value instanceof Error)) ? `${value}` : inspect(value, { depth: 0 });
    }
    case "%d":
      return number(value, Number);
    case "%i":
      return number(value, parseInt);
    case "%f":
      return number(value, parseFloat);
    case "%j":
      return `${JSON.stringify(value)}`;
    case "%c":
      return "";
  }
  return inspect(value, { depth: directive === "%o" ? 4 : 2 });
}

function format(args: unknown[]): string {
  const [first] = args;
  if (typeof first !== "string" || args.length < 2 || !first.includes("%")) return args.map(plain).join(" ");
  let used = 1;
  const text = first.replace(/%[sdifjoOc%]/g, (directive) =>
    directive === "%%" ? "%" : used < args.length ? substitute(directive, args[used++]) : directive,
  );
  return [text, ...args.slice(used).map(plain)].join(" ");
}

function table(data: object, only?: string[]): string {
  const entries = data instanceof Map ? [...data] : data instanceof Set ? Object.entries([...data]) : Object.entries(data);
  const keys = only ?? [...new Set(entries.flatMap(([, row]) => (isObject(row) ? Object.keys(row) : [])))];
  const hasValues = entries.some(([, row]) => !isObject(row));
  const cell = (value: unknown) => inspect(value, { depth: 0 }).replace(/\n\s*/g, " ");
  const head = ["(index)", ...keys, ...(hasValues ? ["Values"] : [])];
  const body = entries.map(([index, row]) => [
    plain(index),
    ...keys.map((key) => (isObject(row) && Object.hasOwn(row, key) ? cell(Reflect.get(row, key)) : "")),
    ...(hasValues ? [isObject(row) ? "" : cell(row)] : []),
  ]);
  const widths = head.map((title, i) => body.reduce((width, row) => Math.max(width, row[i].length), title.length));
  const rule = (ends: string) => ends[0] + widths.map((width) => "─".repeat(width + 2)).join(ends[1]) + ends[2];
  const line = (row: string[]) => `│ ${row.map((text, i) => text.padEnd(widths[i])).join(" │ ")} │`;
  return [rule("┌┬┐"), line(head), rule("├┼┤"), ...body.map(line), rule("└┴┘")].join("\n");
}

let indent = "";
const counts = new Map<string, number>();
const starts = new Map<string, number>();
const now = () => realm.load("performance").performance.now();

function print(isError: boolean, text: string): void {
  host.write(isError, indent ? indent + text.replaceAll("\n", `\n${indent}`) : text);
}

const log = (...args: unknown[]) => print(false, format(args));
const error = (...args: unknown[]) => print(true, format(args));

function group(...args: unknown[]): void {
  if (args.length > 0) log(...args);
  indent += "  ";
}

function timeLog(label = "default", ...args: unknown[]): void {
  const start = starts.get(`${label}`);
  if (start === undefined) error(`there is no timer named '${label}'`);
  else log("%s: %sms", label, (now() - start).toFixed(3), ...args);
}

const console = {
  log,
  info: log,
  debug: log,
  dirxml: log,
  error,
  warn: error,
  group,
  groupCollapsed: group,
  groupEnd: () => void (indent = indent.slice(2)),
  dir: (value: unknown, options?: { depth?: number | null }) => print(false, inspect(value, options)),
  table: (data: unknown, columns?: string[]) => (isObject(data) ? print(false, table(data, columns)) : log(data)),
  trace: (...args: unknown[]) => print(true, `Trace${args.length ? ": " : ""}${format(args)}\n${host.describeError(new Error())[1]}`),
  assert(condition: unknown, ...args: unknown[]): void {
    if (!condition) print(true, `Assertion failed${args.length ? ": " : ""}${format(args)}`);
  },
  count(label = "default"): void {
    const count = (counts.get(`${label}`) ?? 0) + 1;
    counts.set(`${label}`, count);
    print(false, `${label}: ${count}`);
  },
  countReset: (label = "default") => void counts.delete(`${label}`),
  time: (label = "default") => void starts.set(`${label}`, now()),
  timeLog,
  timeEnd(label = "default"): void {
    timeLog(label);
    starts.delete(`${label}`);
  },
  // These do nothing: the terminal belongs to watchd, and there is no profiler.
  clear(): void {},
  timeStamp(): void {},
};

provide({ console });
