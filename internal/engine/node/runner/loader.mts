// Makes require and import find the project's files as watchd has compiled them.
import { readFileSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MessageChannel } from "node:worker_threads";
import { host } from "./control.mjs";
import { isOwn } from "./host.mjs";
import { newHot } from "./hot.mjs";
import type { Compiled, Package, Program } from "./protocol.mjs";

interface CommonJSModule extends Module {
  meta?: object;
  _compile(code: string, filename: string): void;
}

// Undocumented, but what every TypeScript loader for require is built on.
const internals = Module as unknown as {
  _extensions: Record<string, (module: CommonJSModule, filename: string) => void>;
  _resolveFilename(specifier: string, parent: Module | null | undefined, ...rest: unknown[]): string;
  _load(specifier: string, parent: null, isMain: boolean): unknown;
};

declare const WebAssembly: { Module: new (bytes: Uint8Array) => object };

const channel = new MessageChannel();
let program: Program | undefined;

function hookURL(path: string, question: object): string {
  return `watchd:${path}?${new URLSearchParams({ question: JSON.stringify(question) })}`;
}

/** Asks watchd synchronously, for require, which cannot await. import.meta.resolve blocks on the hooks' thread, which can. */
function askNow(path: string, question: object): unknown {
  return JSON.parse(decodeURIComponent(import.meta.resolve(hookURL(path, question)).slice("data:,".length)));
}

function completeMeta(meta: { url: string }): object {
  const filename = fileURLToPath(meta.url);
  const own = { filename, dirname: dirname(filename), main: filename === program?.entry, env: process.env, hot: newHot(filename) };
  return Object.assign(meta, own, { require: createRequire(filename) });
}

function compiledForRequire(current: Program, path: string): Compiled {
  if (!current.modules[path]?.commonJS) {
    current.modules[path] = askNow("/compile", { path, required: true }) as Compiled;
  }
  return current.modules[path];
}

function hookRequire(): void {
  const { _extensions: extensions, _resolveFilename: resolveFilename } = internals;
  const javaScript = extensions[".js"];
  for (const extension of [".js", ".json", ".ts", ".tsx", ".jsx", ".cts", ".mts"]) {
    const native = extensions[extension] ?? javaScript;
    extensions[extension] = (module, filename) => {
      if (!isOwn(filename) && !program?.modules[filename]) return native(module, filename);
      if (!program) process.exit(0); // a package loads the project's code, so it cannot be loaded ahead of time
      Object.defineProperty(module, "meta", { value: completeMeta({ url: pathToFileURL(filename).href }), configurable: true });
      module._compile(compiledForRequire(program, filename).code, filename);
    };
  }
  extensions[".wasm"] = (module, filename) => {
    module.exports = new WebAssembly.Module(readFileSync(filename));
  };

  internals._resolveFilename = function (specifier, parent, ...rest) {
    const importer = parent?.filename ?? "";
    const imports = program?.modules[importer]?.imports ?? {};
    if (Object.hasOwn(imports, specifier)) return imports[specifier];
    if (program && Object.hasOwn(program.modules, specifier)) return specifier;
    try {
      return resolveFilename.call(this, specifier, parent, ...rest);
    } catch (error) {
      const found = program && importer && isOwn(importer) && (askNow("/resolve", { importer, specifier }) as string);
      if (!found) throw error;
      return found;
    }
  };
}

export function install(): void {
  if (!Module.register) throw new Error(`the node engine needs Node.js 20.6 or later, and this is ${process.version}`);
  // Node.js 26 advises registerHooks, which older versions lack. The app's author can do nothing about that.
  const { emitWarning } = process;
  process.emitWarning = () => {};
  Module.register("./hooks.mjs", { parentURL: import.meta.url, data: { host, port: channel.port2 }, transferList: [channel.port2] });
  process.emitWarning = emitWarning;
  Object.defineProperty(globalThis, "__watchdMeta", { value: completeMeta });
  hookRequire();
}

export async function preload(packages: Package[]): Promise<void> {
  for (const wanted of packages) {
    if (wanted.required) createRequire(wanted.importer)(wanted.specifier);
    else await import(hookURL("/package", wanted));
  }
}

/** Runs the preloads, then the entry as the main module, and returns its default export. */
export async function runEntry(next: Program, preloads: Package[]): Promise<unknown> {
  program = next;
  channel.port1.postMessage(next.commonJS ? withoutCode(next) : next);
  if (preloads.length > 0) await preload(preloads);
  if (next.modules[next.entry].commonJS) {
    const exported = internals._load(next.entry, null, true) as { default?: unknown; __esModule?: boolean } | null;
    return exported?.__esModule ? exported.default : exported;
  }
  return ((await import(pathToFileURL(next.entry).href)) as { default?: unknown }).default;
}

function withoutCode(full: Program): Program {
  return { ...full, modules: Object.fromEntries(Object.entries(full.modules).map(([path, m]) => [path, { ...m, code: "" }])) };
}
