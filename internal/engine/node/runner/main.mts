// The main module of a generation's process. It starts before there is a program
// to run, loads the packages that it is told of, and waits.
import { writeSync } from "node:fs";
import type { Server } from "node:net";
import { inspect } from "node:util";
import { onCommand, report, socket, tidy } from "./control.mjs";
import { loadClasses, newEnv, newServer, settle, waitUntil, type Handler } from "./handler.mjs";
import { hintsOf, mayReadPort, mentions } from "./hints.mjs";
import { inherit, runHooks, saveData } from "./hot.mjs";
import { givenPort, interceptListen, isClaimed, occupy } from "./listen.mjs";
import { interceptListing } from "./listing.mjs";
import { install, linkAhead, preload, provideWorkersModule, receive, runEntry } from "./loader.mjs";
import { compileAhead } from "./precompile.mjs";
import { program } from "./program.mjs";
import type { Command, Prepare, Run } from "./protocol.mjs";
import { receiveSignal, reportSignalListeners } from "./signals.mjs";

/** Makes a stack frame for a module linking error, which has none in the app, only a marked source line above its message. */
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

async function prepare({ update, link, packages, fetch }: Prepare): Promise<void> {
  try {
    if (update) receive(update, false);
    Object.values(program.modules).forEach(hintsOf);
    compileAhead(program);
    if (link) {
      report({ op: "uses", text: "link" });
      await linkAhead(link);
      report({ op: "uses", text: "linked" });
    }
    await preload(packages ?? []);
    if (fetch) loadClasses();
  } catch {
    process.exit(0); // watchd then starts a fresh process, which meets the error where the app imports the package
  }
  report({ op: "prepared" });
}

async function serve(handler: Handler, env: object): Promise<void> {
  report({ op: "uses", text: "fetch" });
  await occupy(newServer(handler, env));
}

/** Serves the default export, unless the app listens by itself. */
async function serveExport(exported: unknown, env: object): Promise<void> {
  const app = exported as { fetch?: unknown; listen?: unknown } | null | undefined;
  // What is not plainly a handler is only served once the app has nothing else to do.
  const whenIdle = (start: () => unknown) => process.once("beforeExit", () => isClaimed() || start());
  if (typeof app?.fetch === "function") {
    await serve(app.fetch.bind(app) as Handler, env);
  } else if (typeof app?.listen === "function") {
    whenIdle(() => (app as Server).listen(typeof app === "function" ? givenPort : { port: givenPort }));
  } else if (typeof app === "function") {
    if (mentions("listen")) whenIdle(() => serve(app as Handler, env));
    else await serve(app as Handler, env);
  }
}

async function start(run: Run): Promise<void> {
  inherit(run.data ?? {});
  receive(run.update, true);
  const env = newEnv(run);
  provideWorkersModule({ env, waitUntil });
  interceptListen(run.redirect && !mayReadPort());
  socket.unref(); // a program that has nothing left to do ends, as it would without watchd
  const stalled = () => crash(new Error("a top-level await never settles"));
  process.once("beforeExit", stalled);
  const exported = await runEntry(run.packages ?? []);
  process.off("beforeExit", stalled);
  if (!isClaimed()) await serveExport(exported, env);
  if (!isClaimed()) report({ op: "started" });
}

async function handle(command: Command): Promise<void> {
  switch (command.op) {
    case "prepare":
      return prepare(command);
    case "run":
      return start(command);
    case "data":
      return report({ op: "done", id: command.id, ...saveData() });
    case "signal":
      return receiveSignal(command.signal);
    case "settle":
      await settle();
      break;
    default:
      await runHooks(command.op);
  }
  report({ op: "done", id: command.id });
}

process.argv.splice(1, 1); // removes the runner's path, so that the entry takes its place
process.env.FASTIFY_AUTOLOAD_TYPESCRIPT ??= "1"; // @fastify/autoload refuses TypeScript unless it knows of a loader
try {
  interceptListing();
  if (process.platform === "win32") reportSignalListeners();
  install();
} catch (error) {
  crash(error);
}
onCommand((command) => void handle(command).catch(crash));
