import { button, fill, h } from "./dom.ts";
import { renderProblem, type Open } from "./problem.ts";
import type { Problem } from "./protocol.ts";
import type { Shell } from "./shell.ts";
import { count } from "./words.ts";

/** A modal dialog with errors. The browser closes it on Esc, and gives the focus back. */
export class Overlay {
  readonly #dialog = h("dialog", { class: "overlay", "aria-labelledby": "title", tabindex: "-1" });
  readonly #shell: Shell;
  readonly #open: Open;
  #shown: Problem[] = [];

  constructor(shell: Shell, open: Open) {
    this.#shell = shell;
    this.#open = open;
    this.#dialog.addEventListener("click", (event) => event.target === this.#dialog && this.#dialog.close());
  }

  get hasErrors(): boolean {
    return this.#shown.length > 0;
  }

  /** Whether it has errors, and all are in files of one kind. */
  isAbout(files: RegExp): boolean {
    return this.hasErrors && this.#shown.every(({ file }) => files.test(file));
  }

  /** Shows errors, unless they are the same as last time: the user may have closed the overlay on those. */
  show(title: string, note: string, problems: Problem[]): void {
    if (JSON.stringify(problems) === JSON.stringify(this.#shown)) return;
    this.#shown = problems;
    const close = button({ class: "close", "aria-label": "Close" }, () => this.#dialog.close(), h("kbd", {}, "Esc"));
    fill(
      this.#dialog,
      h("header", {}, h("h1", { id: "title" }, title), problems.length > 1 && h("span", { class: "tally" }, count(problems.length, "error")), close),
      h("div", { class: "problems" }, ...problems.map((problem) => renderProblem(problem, this.#open))),
      h("footer", {}, h("span", {}, note), h("a", { href: `${location.origin}/_watchd/`, target: "_blank" }, "watchd dashboard")),
    );
    this.reopen();
  }

  reopen(): void {
    this.#shell.mount(this.#dialog);
    if (!this.#dialog.open) this.#dialog.showModal();
    this.#dialog.focus();
  }

  clear(): void {
    this.#shown = [];
    this.#dialog.close();
    this.#dialog.remove();
  }
}
