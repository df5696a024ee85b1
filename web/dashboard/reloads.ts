import { fill, h, type Child } from "../client/dom.ts";
import type { Phases, Reload, ServerEvent } from "../client/protocol.ts";
import { duration } from "../client/words.ts";
import { part } from "./page.ts";

const rows = 50;
const order = ["notice", "compile", "load", "switch"] as const;

/** Whether an event is the outcome of a save. */
export const isOutcome = ({ type }: ServerEvent) => type === "reload" || type === "css" || type === "error";

/** Milliseconds in at most four characters, which is what a column has room for. */
const figure = (ms: number) => (ms < 10_000 ? ms.toFixed(ms < 100 ? 1 : 0) : `${Math.round(ms / 1000)}s`);

function split(phases: Phases, longest: number): HTMLElement {
  const bars = order.map((phase) => {
    const bar = h("span", { "data-phase": phase });
    bar.style.width = `${(100 * phases[phase]) / longest}%`;
    return bar;
  });
  const figures = order.map((phase) => {
    const label = `${phase} ${duration(phases[phase])}`;
    return h("span", { "data-phase": phase, title: label, role: "img", "aria-label": label }, figure(phases[phase]));
  });
  return h("div", { class: "split" }, h("span", { class: "track" }, ...bars), h("span", { class: "parts" }, ...figures));
}

function buildLabel({ build, buildReason }: Reload): HTMLElement | undefined {
  return build && h("span", { class: "build", title: buildReason ?? "" }, build);
}

function row(time: string, generation: string, files: string[], what: Child, total = "", build?: HTMLElement): HTMLElement {
  const more = files.length > 1 && h("span", { class: "muted" }, ` +${files.length - 1}`);
  return h(
    "tr",
    { title: new Date(time).toLocaleTimeString() },
    h("td", { class: "generation" }, generation),
    h("td", { title: files.join("\n") }, build, files.length > 0 ? h("code", {}, files[0]) : h("span", { class: "muted" }, "full build"), more),
    h("td", {}, what),
    h("td", {}, total),
  );
}

export function renderReloads(outcomes: ServerEvent[]): void {
  const shown = outcomes.slice(-rows).toReversed();
  const longest = Math.max(1, ...shown.map((event) => (event.type === "reload" && event.phases ? (event.ms ?? 0) : 0)));
  const note = (text: string, state = "") => h("span", { class: "outcome", "data-state": state }, text);
  fill(
    part("reloads"),
    ...shown.map((event) => {
      switch (event.type) {
        case "reload":
          if (!event.phases) return row(event.time, "", event.files ?? [], note("page reloaded"));
          return row(event.time, String(event.generation), event.files ?? [], split(event.phases, longest), duration(event.ms ?? 0), buildLabel(event));
        case "css":
          return row(event.time, "", event.files ?? [], note("swapped in the page"));
        case "error": {
          const files = [...new Set(event.errors?.map(({ file }) => file).filter(Boolean))];
          return row(event.time, "", files, note(`failed: ${event.errors?.at(0)?.message ?? ""}`, "stale"));
        }
        default:
          return undefined;
      }
    }),
  );
}
