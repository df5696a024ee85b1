// The main module of a generation's process. It starts before there is a program
// to run, loads the packages that it is told of, and waits.
import { writeSync } from "node:fs";
import type { Server } from "node:net";
import { inspect } from "node:util";
import { onOrder, report, socket, tidy } from "./control.mjs";
import { loadClasses, newServer, settle, type Handler } from "./handler.mjs";
import { inherit, runHooks, saveData } from "./hot.mjs";
import { givenPort, interceptListen, isClaimed, occupy } from "./listen.mjs";
import { install, preload, runEntry } from "./loader.mjs";
import type { Order, Prepare, Program, Run } from "./protocol.mjs";

/** An error of linking has no frame in the app, only a marked line above its message. */
function placeOfLinkError(text: string): string {
  const [, place, indent] = /^(.*:\d+)\n.*\n(\s*)\^+\s+SyntaxError/.exec(text) ?? [];
  return place ? `\n    at ${place}:${indent.length + 1}` : "";
}

function crash(error: unknown): never {
  const text = inspect(error);
  const place = placeOfLinkError(text);
  writeSync(2, `${tidy(place ? String(error) + place : text)}\n`);
  process.exit(1);
}

async function prepare({ packages, fetch }: Prepare): Promise<void> {
  try {
    await preload(packages ?? []);
    if (fetch) loadClasses();
  } catch {
    process.exit(0); // the process that watchd starts instead meets the error in its proper place
  }
  report({ op: "prepared" });
}

function mentions(program: Program, pattern: RegExp): boolean {
  return Object.values(program.modules).some((m) => pattern.test(m.code));
}

/** An app that reads PORT, itself or through a schema, has its main server there: a fixed port is a second one. */
function mayReadPort(program: Program): boolean {
  return mentions(program, /\bprocess(\.default)?\.env\b|"(node:)?process"/) && mentions(program, /\.PORT\b|"PORT"|\bPORT:|\bPORT\b[^;{]*\} = /);
}

async function serve(handler: Handler, run: Run): Promise<void> {
  report({ op: "uses", text: "fetch" });
  await occupy(newServer(handler, run));
}

/** Serves the default export, unless the app listens by itself. */
async function serveExport(exported: unknown, run: Run): Promise<void> {
  const app = exported as { fetch?: unknown; listen?: unknown } | null | undefined;
  // What is not plainly a handler is only served once the app has nothing else to do.
  const whenIdle = (start: () => unknown) => process.once("beforeExit", () => isClaimed() || start());
  if (typeof app?.fetch === "function") {
    await serve(app.fetch.bind(app) as Handler, run);
  } else if (typeof app?.listen === "function") {
    whenIdle(() => (app as Server).listen(typeof app === "function" ? givenPort : { port: givenPort }));
  } else if (typeof app === "function") {
    if (mentions(run.program, /\.listen\(/)) whenIdle(() => serve(app as Handler, run));
    else await serve(app as Handler, run);
  }
}

async function start(run: Run): Promise<void> {
  inherit(run.data ?? {});
  interceptListen(run.redirect && !mayReadPort(run.program));
  socket.unref(); // a program that has nothing left to do ends, as it would without watchd
  const stalled = () => crash(new Error("a top-level await never settles"));
  process.once("beforeExit", stalled);
  const exported = await runEntry(run.program);
  process.off("beforeExit", stalled);
  if (!isClaimed()) await serveExport(exported, run);
  if (!isClaimed()) report({ op: "started" });
}

async function obey(order: Order): Promise<void> {
  switch (order.op) {
    case "prepare":
      return prepare(order);
    case "run":
      return start(order);
    case "data":
      return report({ op: "done", id: order.id, ...saveData() });
    case "settle":
      await settle();
      break;
    default:
      await runHooks(order.op);
  }
  report({ op: "done", id: order.id });
}

process.argv.splice(1, 1); // the entry comes next
try {
  install();
} catch (error) {
  crash(error);
}
onOrder((order) => void obey(order).catch(crash));
