import type { Env } from "../env.ts";
import { headline } from "../greeting.ts";
import { html } from "../html.ts";
import { state } from "../state.ts";
import { page } from "./layout.ts";

export function home(_request: Request, env: Env): Response {
  state.visits++;
  return page(
    "Home",
    html`<p class="eyebrow">Served by generation ${env.WATCHD_GENERATION}</p>
    <h1>${headline}</h1>
    <p class="lead">Change the headline in <code>src/greeting.ts</code>, or the colour at the top of <code>public/style.css</code>.</p>
    <div class="cards">
      <section>
        <h2>A slow request</h2>
        <p>Start one, then save. It finishes on the old code, and the badge follows that generation until it is collected.</p>
        <a class="button" href="/slow" target="_blank">Open an 8-second request</a>
      </section>
      <section>
        <h2>An event stream</h2>
        <p><code>src/clock.ts</code> hears that it is unloading and ends its streams, so they hold nothing up.</p>
        <p class="figure"><output id="time">--:--:--</output> <small id="source"></small></p>
      </section>
      <section>
        <h2>State that stays</h2>
        <p>Each generation starts fresh, except for what it keeps in <code>import.meta.hot.data</code>.</p>
        <p class="figure">${state.visits} <small>${state.visits === 1 ? "visit" : "visits"}, over all generations</small></p>
      </section>
    </div>
    <script type="module" src="/clock.js"></script>`,
  );
}
