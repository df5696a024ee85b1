// The dashboard: the status, which it asks for twice a second, and the history, which it reads after each event.

import { connect } from "../client/connection.ts";
import { fill, h } from "../client/dom.ts";
import { renderProblem } from "../client/problem.ts";
import type { Problem, ServerEvent, Status } from "../client/protocol.ts";
import { count, duration } from "../client/words.ts";
import { renderContexts } from "./contexts.ts";
import { lives, reloadTimes, uncaught, type Entry } from "./history.ts";
import { mebibytes, renderMemory, type Sample } from "./memory.ts";
import { onChange, part } from "./page.ts";
import { isOutcome, renderReloads } from "./reloads.ts";
import { renderServices } from "./services.ts";
import { renderTimeline } from "./timeline.ts";

const tickMs = 500;
const maxSamples = 600;

let history: Entry[] = [];
let samples: Sample[] = [];
let reading = false;
let outdated = false;

const connection = connect(onEvent, () => showState(["disconnected", "disconnected"]));

const showState = onChange(([state, text]: string[]) => {
  part("state").dataset.state = state;
  part("state-text").textContent = text;
});

const showFigures = onChange((figures: [name: string, value: string, state?: string][]) => {
  const items = figures.map(([name, value, state]) => h("div", {}, h("dt", {}, name), h("dd", state ? { "data-state": state } : {}, value)));
  fill(part("figures"), ...items);
});

const showProblems = onChange((problems: Problem[]) => {
  part("errors").hidden = problems.length === 0;
  fill(part("problems"), ...problems.map((problem) => renderProblem(problem, (place) => connection.send({ type: "open", ...place }))));
});

const showReloads = onChange(renderReloads);
const showServices = onChange(renderServices);

function stateOf({ building, stale, errors, generation, services }: Status): string[] {
  if (building) return ["building", "building"];
  if (stale) return ["stale", `generation ${generation} is stale`];
  const failed = services.find(({ state }) => state === "failed");
  if (failed && errors.length === 0) return ["stale", `${failed.name} failed`];
  return errors.length > 0 ? ["stale", count(errors.length, "error")] : ["active", "up to date"];
}

/** now is by the server's clock, as the history is. */
function render(status: Status, now: number): void {
  const { counters, memory } = status;
  const times = reloadTimes(history).toSorted((a, b) => a - b);
  if (samples.at(-1)?.bytes !== memory.heapBytes) samples = [...samples.slice(1 - maxSamples), { at: now, bytes: memory.heapBytes }];

  part("engine").textContent = `${status.engine} engine`;
  part("goroutines").textContent = count(memory.goroutines, "goroutine");
  showState(stateOf(status));
  showFigures([
    ["Generation", String(status.generation || "–")],
    ["Median reload", times.length > 0 ? duration(times[times.length >> 1]) : "–"],
    ["Collected", String(counters.collected)],
    ["Forced", String(counters.forced), counters.forced > 0 ? "forced" : ""],
    ["Leaked", String(counters.leaked), counters.leaked > 0 ? "leaked" : ""],
    ["Heap", memory.heapBytes > 0 ? mebibytes(memory.heapBytes) : "–"],
  ]);
  const ofServices = status.services.flatMap(({ name, errors }) => errors.map((error) => ({ ...error, message: `${name}: ${error.message}` })));
  showProblems([...status.errors, ...ofServices, ...uncaught(history)]);
  showServices(status.services.map((service) => ({ ...service, contexts: [] }))); // their holders' ages change all the time
  showReloads(history.map(({ event }) => event).filter(isOutcome));
  renderTimeline(lives(history, status, now), now);
  const serviceContexts = status.services.flatMap(({ name, contexts = [] }) => contexts.map((context) => ({ ...context, service: name })));
  renderContexts([...serviceContexts, ...status.contexts], ({ generation, service }) => post(`force/${generation}?${new URLSearchParams({ service: service ?? "" })}`));
  renderMemory([...history.map(({ event, heapBytes }) => ({ at: Date.parse(event.time), bytes: heapBytes })), ...samples], now);
}

/** Fetches the history. Only one fetch runs at a time, however many events come. */
async function readHistory(): Promise<void> {
  outdated = true;
  if (reading) return;
  reading = true;
  while (outdated) {
    outdated = false;
    history = await fetch("history")
      .then((response) => response.json() as Promise<Entry[]>)
      .catch(() => history); // a lost server is reported when the socket closes
    connection.askStatus();
  }
  reading = false;
}

function onEvent(event: ServerEvent): void {
  if (event.type === "hello") samples = []; // the server may have been restarted
  if (event.type === "status") render(event.status, Date.parse(event.time));
  else void readHistory();
}

function post(path: string): void {
  fetch(path, { method: "POST" }).catch(() => showState(["disconnected", "disconnected"]));
}

part("reload").addEventListener("click", () => post("reload"));
addEventListener("keydown", (event) => {
  if (event.key === "r" && !event.ctrlKey && !event.metaKey && !event.altKey && !event.repeat) post("reload");
});
setInterval(() => document.hidden || connection.askStatus(), tickMs);
