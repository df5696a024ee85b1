import problem from "./problem.css";
import shell from "./shell.css";
import theme from "./theme.css";
import { h } from "./dom.ts";

/** The shadow root that keeps the page and the client's elements from styling each other. */
export class Shell {
  readonly #host = document.createElement("watchd-client");
  readonly #content = h("div", { class: "watchd" });

  constructor() {
    const root = this.#host.attachShadow({ mode: "open" });
    const sheet = new CSSStyleSheet(); // unlike a style element, it cannot be forbidden by a Content-Security-Policy
    sheet.replaceSync(theme + problem + shell);
    root.adoptedStyleSheets = [sheet];
    root.append(this.#content);
    for (const type of ["click", "pointerdown", "keydown", "keyup"]) root.addEventListener(type, (event) => event.stopPropagation());
  }

  /** Puts an element on the page. It goes beside the body, since the page may replace the body or count its children. */
  mount(element: HTMLElement): void {
    if (element.parentNode !== this.#content) this.#content.append(element);
    if (!this.#host.isConnected) document.documentElement.append(this.#host);
  }
}
