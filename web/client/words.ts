import type { Holder } from "./protocol.ts";

export function duration(ms: number): string {
  if (ms < 9.95) return `${Number(ms.toFixed(1))} ms`;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))} s`;
  if (ms < 3_600_000) return `${Math.round(ms / 60_000)} min`;
  return `${Number((ms / 3_600_000).toFixed(1))} h`;
}

export function count(n: number, noun: string): string {
  return `${n} ${noun}${n === 1 ? "" : "s"}`;
}

/** "2 requests", or "3 holders" if some are of another kind. */
export function countHolders(holders: Holder[]): string {
  return count(holders.length, holders.every((holder) => holder.kind === "request") ? "request" : "holder");
}
