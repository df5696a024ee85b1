import { button, fill, h } from "../client/dom.ts";
import type { Context, Holder } from "../client/protocol.ts";
import { duration } from "../client/words.ts";
import { part } from "./page.ts";

const maxHolders = 8;

/** A generation of the main app, or of the named service. */
type Alive = Context & { service?: string };

/** A card is kept until its generation changes state, so that a button is not replaced while it is clicked or focused. */
const cards = new Map<string, { element: HTMLElement; holders: HTMLElement }>();

function makeCard(context: Alive, force: (context: Alive) => void) {
  const { generation, state, pid, service } = context;
  const holders = h("ul", { class: "holders", "data-empty": state === "active" ? "Idle: nothing is in flight." : "No holders." });
  const header = h(
    "header",
    {},
    h("span", { class: "dot" }),
    h("h3", {}, service ? `${service}, generation ${generation}` : `Generation ${generation}`),
    h("span", { class: "state" }, state),
    pid !== undefined && h("span", { class: "muted" }, `pid ${pid}`),
    state === "unloading" &&
      button({ class: "action danger", "aria-label": `Force generation ${generation} to unload` }, () => force(context), "Force unload"),
  );
  return { element: h("article", { class: "context", "data-state": state }, header, holders), holders };
}

function renderHolder({ kind, detail, ageMs }: Holder): HTMLElement {
  return h("li", {}, h("span", { class: "kind" }, kind), h("code", { title: detail }, detail), h("span", { class: "muted" }, duration(ageMs)));
}

export function renderContexts(contexts: Alive[], force: (context: Alive) => void): void {
  const wanted = new Map(contexts.map((context) => [`${context.service} ${context.generation} ${context.state} ${context.pid}`, context]));
  for (const [key, { element }] of cards) {
    if (wanted.has(key)) continue;
    element.remove();
    cards.delete(key);
  }
  let older: HTMLElement | null = null;
  for (const [key, context] of wanted) {
    const card = cards.get(key) ?? makeCard(context, force);
    cards.set(key, card);
    if (!card.element.isConnected) part("contexts").insertBefore(card.element, older);
    older = card.element;
    const holders = context.holders ?? [];
    const more = holders.length - maxHolders;
    fill(card.holders, ...holders.slice(0, maxHolders).map(renderHolder), more > 0 && h("li", { class: "muted" }, `and ${more} more`));
  }
}
