import { fill, h } from "../client/dom.ts";
import type { Service } from "../client/protocol.ts";
import { part } from "./page.ts";

/** The theme has a colour for each state of a generation. A service borrows the nearest. */
const colours: Record<Service["state"], string> = { starting: "building", building: "building", running: "active", failed: "stale", exited: "disconnected" };

function renderService({ name, state, pid, engine, generation, stale, counters }: Service): HTMLElement {
  const figures = counters && `${counters.collected} collected, ${counters.forced} forced, ${counters.leaked} leaked`;
  return h(
    "tr",
    { "data-state": colours[state] },
    h("th", { scope: "row" }, h("span", { class: "dot" }), name),
    h("td", {}, state),
    h("td", {}, engine ? `${engine} engine` : "kept running"),
    h("td", {}, generation ? `generation ${generation}${stale ? ", stale" : ""}` : ""),
    h("td", { class: "muted" }, figures ?? ""),
    h("td", { class: "muted" }, pid ? `pid ${pid}` : ""),
  );
}

export function renderServices(services: Service[]): void {
  part("services-card").hidden = services.length === 0;
  fill(part("services"), ...services.map(renderService));
}
