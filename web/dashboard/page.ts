import { fill, h } from "../client/dom.ts";
import { duration } from "../client/words.ts";

/** An element of index.html. */
export function part(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the dashboard has no #${id}`);
  return element;
}

export function labelAxis(id: string, spanMs: number): void {
  fill(part(id), h("span", {}, `${duration(spanMs)} ago`), h("span", {}, "now"));
}

/** Runs render only if the data is new, so that focus and selected text survive. */
export function onChange<T>(render: (data: T) => void): (data: T) => void {
  let last = "";
  return (data) => {
    const key = JSON.stringify(data);
    if (key !== last) render(data);
    last = key;
  };
}
