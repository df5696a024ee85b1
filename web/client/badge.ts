import { button, h } from "./dom.ts";
import type { Context, Reload, Status } from "./protocol.ts";
import type { Shell } from "./shell.ts";
import { get, put } from "./storage.ts";
import { countHolders, duration } from "./words.ts";

/** How long a new message is shown before the badge shrinks to a dot. */
const newsMs = 4000;

function describeOld({ generation, state, holders }: Context): string {
  return `generation ${generation} ${state}${state === "unloading" && holders?.length ? ` with ${countHolders(holders)}` : ""}`;
}

/** A pill in the corner: the serving generation, and what has become of the one before. */
export class Badge {
  readonly #now = h("span", { class: "now" });
  readonly #old = h("span", { class: "old" });
  readonly #element: HTMLElement;
  readonly #shell: Shell;
  readonly #reload: Reload | undefined;
  #hidden = get<boolean>("badge hidden") ?? false;
  #followed = 0; // the old generation whose collection the badge will report
  #timer = 0;

  /** reload is the event that this page was loaded for. */
  constructor(shell: Shell, reload: Reload | undefined, onClick: () => void) {
    this.#shell = shell;
    this.#reload = reload?.phases && reload;
    this.#followed = (this.#reload?.generation ?? 1) - 1;
    const text = h("span", { class: "text", role: "status" }, this.#now, this.#old);
    this.#element = h(
      "div",
      { class: "badge", popover: "manual" }, // the top layer is above any z-index
      button({ class: "summary", title: "watchd" }, onClick, h("span", { class: "dot" }), text),
      button({ class: "hide", "aria-label": "Hide the badge in this tab", title: "Hide in this tab" }, () => this.#hide(), "×"),
    );
  }

  #hide(): void {
    this.#hidden = true;
    put("badge hidden", true);
    this.#element.remove();
  }

  disconnected(): void {
    this.#followed = 0;
    this.#render("disconnected", "disconnected", "");
  }

  update({ generation, building, stale, errors, contexts, services }: Status): void {
    const others = contexts.filter((context) => context.state !== "active" && context.state !== "loading");
    const old = others.findLast(({ state }) => state === "leaked") ?? others.findLast(({ state }) => state === "unloading") ?? others.at(-1);
    this.#followed = old?.generation ?? this.#followed;
    const collected = this.#followed > 0 && !contexts.some((context) => context.generation === this.#followed);
    const past = old ? describeOld(old) : collected ? `generation ${this.#followed} collected` : "";
    const took = this.#reload?.generation === generation ? ` in ${duration(this.#reload.ms ?? 0)}` : "";
    const service = services.find(({ state }) => state === "failed") ?? services.find(({ state }) => state === "building" || state === "starting");
    const leaky = services.find((one) => one.contexts?.some(({ state }) => state === "leaked"));

    if (building) this.#render("building", "building", old ? past : "");
    else if (stale || errors.length > 0) this.#render("stale", stale ? `generation ${generation} is stale` : "error", old ? past : "");
    else if (service) this.#render(service.state === "failed" ? "stale" : "building", `${service.name} ${service.state}`, old ? past : "");
    else if (leaky) this.#render("leaked", `${leaky.name} leaked a generation`, "");
    else this.#render(old?.state ?? "active", `generation ${generation}${took}`, past);
  }

  #render(state: string, now: string, old: string): void {
    if (this.#hidden) return;
    const element = this.#element;
    this.#shell.mount(element);
    if (element.showPopover && !element.matches(":popover-open")) element.showPopover();
    if (element.dataset.state === state && this.#now.textContent === now && this.#old.textContent === old) return;
    const isNews = element.dataset.state !== undefined || this.#reload !== undefined || state !== "active";
    element.dataset.state = state;
    this.#now.textContent = now;
    this.#old.textContent = old;
    element.classList.toggle("quiet", !isNews);
    clearTimeout(this.#timer);
    if (state === "active") this.#timer = setTimeout(() => element.classList.add("quiet"), newsMs);
  }
}
