import { fill, h } from "../client/dom.ts";
import { duration } from "../client/words.ts";
import type { Life } from "./history.ts";
import { labelAxis, part } from "./page.ts";

/** How many of the newest generations are drawn. Older ones are too, while they are alive. */
const rows = 8;

const stateOf = (life: Life) => life.steps[life.steps.length - 1].state;

function outcome(life: Life): string {
  const [began, ended] = ["unloading", "unloaded"].map((state) => life.steps.find((step) => step.state === state)?.at);
  if (began === undefined || ended === undefined) return "";
  if (life.forced) return `forced after ${duration(ended - began)}`;
  return ended - began < 5 ? "" : `drained in ${duration(ended - began)}`;
}

export function renderTimeline(all: Life[], now: number): void {
  const shown = all.filter((life, index) => index < rows || stateOf(life) !== "collected");
  const start = Math.min(now - 1000, ...shown.map((life) => life.steps[0].at));
  const percent = (ms: number) => `${(100 * ms) / (now - start)}%`;

  function bars({ steps }: Life): HTMLElement[] {
    return steps.flatMap(({ state, at }, index) => {
      if (state === "collected") return [];
      const length = Math.max(0, (steps.at(index + 1)?.at ?? now) - at);
      const bar = h("span", { "data-state": state, title: `${state} for ${duration(length)}` });
      bar.style.width = percent(length);
      if (index === 0) bar.style.marginLeft = percent(at - start);
      return [bar];
    });
  }

  fill(
    part("timeline"),
    ...shown.map((life) =>
      h(
        "li",
        {},
        h("span", { class: "generation" }, String(life.generation)),
        h("span", { class: "track" }, ...bars(life)),
        h("span", { class: "state", "data-state": stateOf(life) }, stateOf(life)),
        h("span", { class: "outcome", "data-state": life.forced ? "forced" : "" }, outcome(life)),
      ),
    ),
  );
  labelAxis("axis", now - start);
}
