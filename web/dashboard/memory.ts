import { labelAxis, part } from "./page.ts";

export interface Sample {
  at: number;
  bytes: number;
}

export const mebibytes = (bytes: number) => `${Number((bytes / 2 ** 20).toFixed(1))} MiB`;

export function renderMemory(all: Sample[], now: number): void {
  // The heap is measured by a collection, so it is 0 before the first.
  const samples = all.filter(({ bytes }) => bytes > 0).toSorted((a, b) => a.at - b.at);
  if (samples.length === 0) return;
  const span = Math.max(1000, now - samples[0].at);
  const peak = Math.max(...samples.map(({ bytes }) => bytes));
  const top = 2 ** Math.ceil(Math.log2(peak * 1.1));
  const y = (bytes: number) => (100 - (100 * bytes) / top).toFixed(2);
  const steps = samples.map(({ at, bytes }) => `H${(100 - (100 * (now - at)) / span).toFixed(2)}V${y(bytes)}`);
  const line = `M0 ${y(samples[0].bytes)}${steps.join("")}H100`;

  part("memory-line").setAttribute("d", line);
  part("memory-area").setAttribute("d", `${line}V100H0Z`);
  part("memory").setAttribute("aria-label", `The heap over time; its peak is ${mebibytes(peak)}`);
  part("memory-top").textContent = mebibytes(top);
  labelAxis("memory-axis", span);
}
