// The script that watchd puts into every page.

import { Badge } from "./badge.ts";
import { connect } from "./connection.ts";
import { whenParsed } from "./dom.ts";
import { capture, restore, track, type Kept } from "./keep.ts";
import { Overlay } from "./overlay.ts";
import type { Problem, Reload, ServerEvent, Service, Status } from "./protocol.ts";
import { reportErrors } from "./report.ts";
import { Shell } from "./shell.ts";
import { put, take } from "./storage.ts";
import { swap } from "./swap.ts";

/** How often the status is polled while a generation unloads, since no event reports a change in its holders. */
const pollMs = 300;

/** What a page leaves for the one that replaces it. */
interface Handover {
  reload: Reload;
  kept: Kept;
}

/** The part of a revision that changes when pages have to reload. */
const pagePart = (revision = "") => revision.slice(0, revision.lastIndexOf("."));
const handoverKey = () => `reload ${location.pathname}${location.search}`;

function start(settings: DOMStringMap): void {
  const handover = take<Handover>(handoverKey());
  let revision = settings.revision;
  let generation = 0;
  let showsStatusErrors = false;
  let shownFailure = "";
  let poll = 0;

  const connection = connect(onEvent, () => badge?.disconnected());
  const shell = new Shell();
  const overlay = new Overlay(shell, (place) => connection.send({ type: "open", ...place }));
  const badge = settings.badge === "off" || window !== top ? undefined : new Badge(shell, handover?.reload, showMore);

  function showMore(): void {
    if (overlay.hasErrors) overlay.reopen();
    else open(`${location.origin}/_watchd/`, "watchd");
  }

  function reload(event: Reload): void {
    revision = event.revision;
    overlay.clear(); // first, since it has the focus
    put(handoverKey(), { reload: event, kept: capture() } satisfies Handover);
    // Reloading the answer to a form would send the form again.
    if (settings.method) location.replace(location.href.split("#")[0]);
    else location.reload();
  }

  /** Applies the reloads and swaps that the page missed while it was not connected. */
  function catchUp(latest: string): void {
    if (pagePart(latest) === pagePart(revision)) {
      if (latest !== revision) swap(latest);
    } else if (pagePart(latest) !== pagePart(handover?.reload.revision)) {
      reload({ type: "reload", revision: latest });
    } // Else a cache has answered the last reload with an old page, and would again.
    revision = latest;
  }

  function onStatus(status: Status): void {
    generation = status.generation;
    badge?.update(status);
    const failed = status.services.filter(({ errors }) => errors.length > 0);
    const failure = JSON.stringify(failed.map(({ name, errors, engine }) => [name, engine && errors]));
    if (status.errors.length > 0) {
      const serving = status.contexts.some(({ state }) => state === "active");
      const note = serving ? `Generation ${generation} is still serving. Save a fix and this clears.` : "Save a fix and the page reloads.";
      overlay.show(serving ? "The reload failed" : "The app is not running", note, status.errors);
    } else if (failed.length > 0) {
      // A command that keeps crashing must not bring back an overlay that was closed.
      if (failure !== shownFailure) showFailed(failed);
    } else if (showsStatusErrors) {
      overlay.clear();
    }
    showsStatusErrors = status.errors.length > 0 || failed.length > 0;
    shownFailure = status.errors.length > 0 ? "" : failure;
    clearTimeout(poll);
    if (badge && status.contexts.some(({ state }) => state === "unloading")) poll = setTimeout(connection.askStatus, pollMs);
  }

  function showFailed(services: Service[]): void {
    const title = `${services.length > 1 ? "The services" : "The service"} ${services.map(({ name }) => name).join(", ")} failed`;
    overlay.show(title, "This clears once it runs again.", services.flatMap(({ errors }) => errors));
  }

  function showUncaught(problems: Problem[]): void {
    overlay.show("Uncaught error on the server", "The app is still running. Save a fix and this clears.", problems);
  }

  function onEvent(event: ServerEvent): void {
    switch (event.type) {
      case "hello":
        catchUp(event.status.revision);
        return onStatus(event.status);
      case "status":
        return onStatus(event.status);
      case "reload":
        if (pagePart(event.revision) !== pagePart(revision)) reload(event);
        break;
      case "css":
        revision = event.revision;
        if (!showsStatusErrors && overlay.isAbout(/\.css$/i)) overlay.clear(); // it comes back if the sheet still fails
        return swap(revision, event.files);
      case "uncaught": // a page's errors are in its console already, and an old generation's can no longer be fixed
        if (event.generation && event.generation >= generation && !showsStatusErrors) showUncaught(event.errors ?? []);
        return;
      case "service.uncaught":
        if (!showsStatusErrors) overlay.show(`Uncaught error in ${event.service}`, "It is still running.", event.errors ?? []);
        return;
      case "idle":
        overlay.clear();
        shownFailure = "";
        break;
    }
    connection.askStatus();
  }

  track();
  reportErrors((problem) => connection.send({ type: "error", ...problem }));
  whenParsed(() => {
    if (handover) restore(handover.kept);
    // watchd's own error page has the errors of a request that failed.
    const failed = JSON.parse(document.getElementById("watchd-errors")?.textContent ?? "null") as Problem[] | null;
    if (failed?.length) showUncaught(failed);
  });
}

// A page that passes through watchd twice, or swaps in another whole page, has the tag twice.
const started = Symbol.for("watchd");
if (!(started in window)) {
  Object.defineProperty(window, started, { value: true });
  start(document.currentScript?.dataset ?? {});
}
