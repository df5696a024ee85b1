// Makes require and import find the project's files as watchd has compiled them.
import { readFileSync } from "node:fs";
import Module, { createRequire, syncBuiltinESMExports } from "node:module";
import { pathToFileURL } from "node:url";
import { MessageChannel } from "node:worker_threads";
import { host } from "./control.mjs";
import { isOwn } from "./host.mjs";
import { newHot } from "./hot.mjs";
import { defineMeta } from "./meta.mjs";
import { runCommonJS, type CommonJSModule } from "./precompile.mjs";
import { apply, program, workersModule } from "./program.mjs";
import type { Compiled, Package, Posted, Update } from "./protocol.mjs";

// Undocumented, but what every TypeScript loader for require is built on.
const internals = Module as unknown as {
  _cache: Record<string, Module>;
  _extensions: Record<string, (module: CommonJSModule, filename: string) => void>;
  _resolveFilename(specifier: string, parent: Module | null | undefined, ...rest: unknown[]): string;
  _load(specifier: string, parent: null, isMain: boolean): unknown;
};

declare const WebAssembly: { Module: new (bytes: Uint8Array) => object };

const channel = new MessageChannel();
const completeMeta = defineMeta(newHot);
let running = false;

function hookURL(path: string, question: object): string {
  return `watchd:${path}?${new URLSearchParams({ question: JSON.stringify(question) })}`;
}

/** Asks watchd synchronously, for require, which cannot await. import.meta.resolve blocks on the hooks' thread, which can. */
function askNow(path: string, question: object): unknown {
  return JSON.parse(decodeURIComponent(import.meta.resolve(hookURL(path, question)).slice("data:,".length)));
}

function compiledForRequire(path: string): Compiled {
  if (!program.modules[path]?.commonJS) {
    program.modules[path] = askNow("/compile", { path, required: true }) as Compiled;
  }
  return program.modules[path];
}

function requireOwn(module: CommonJSModule, filename: string): void {
  if (!running) process.exit(0); // a package loads the project's code, so it cannot be loaded ahead of time
  const compiled = compiledForRequire(filename);
  // The name is in the code once as a parameter, and again for each use of import.meta.
  if (compiled.code.includes("__watchdMeta", compiled.code.indexOf("__watchdMeta") + 1)) {
    Object.defineProperty(module, "meta", { value: completeMeta({ url: pathToFileURL(filename).href }), configurable: true });
  }
  runCommonJS(module, filename, compiled);
}

/** Makes require refuse a package's .mjs file, where this Node.js would do so by itself. */
function refuseModule(_: Module, filename: string): never {
  throw Object.assign(new Error(`require() of ES Module ${filename} not supported.`), { code: "ERR_REQUIRE_ESM" });
}

function hookRequire(): void {
  const { _extensions: extensions, _resolveFilename: resolveFilename } = internals;
  const javaScript = extensions[".js"];
  const requiresModules = (process.features as { require_module?: boolean }).require_module;
  for (const extension of [".js", ".json", ".ts", ".tsx", ".jsx", ".cts", ".mts", ".mjs"]) {
    const native = extensions[extension] ?? (extension === ".mjs" && !requiresModules ? refuseModule : javaScript);
    extensions[extension] = (module, filename) => (program.modules[filename] || isOwn(filename) ? requireOwn : native)(module, filename);
  }
  Object.defineProperty(extensions, ".mjs", { enumerable: false }); // require must not try it for a name with no extension
  extensions[".wasm"] = (module, filename) => {
    module.exports = new WebAssembly.Module(readFileSync(filename));
  };

  internals._resolveFilename = function (specifier, parent, ...rest) {
    const importer = parent?.filename ?? "";
    const imports = program.modules[importer]?.imports ?? {};
    if (Object.hasOwn(imports, specifier)) return imports[specifier];
    if (specifier === workersModule || Object.hasOwn(program.modules, specifier)) return specifier;
    try {
      return resolveFilename.call(this, specifier, parent, ...rest);
    } catch (error) {
      const found = running && importer && isOwn(importer) && (askNow("/resolve", { importer, specifier }) as string);
      if (!found) throw error;
      return found;
    }
  };
}

/** Lets the hooks know that a file which the app registers is going to run on their thread. */
function hookRegister(): void {
  Module.register = new Proxy(Module.register, {
    apply(register, self, [specifier, ...rest]: unknown[]) {
      const isFile = /^(\.{0,2}\/|file:)/.test(String(specifier));
      return Reflect.apply(register, self, [isFile ? hookURL("/hooks", { specifier: String(specifier) }) : specifier, ...rest]) as unknown;
    },
  });
}

export function install(): void {
  if (!Module.register) throw new Error(`the node engine needs Node.js 20.6 or later, and this is ${process.version}`);
  // Node.js 26 advises registerHooks, which older versions lack. The app's author can do nothing about that.
  const { emitWarning } = process;
  process.emitWarning = () => {};
  Module.register("./hooks.mjs", { parentURL: import.meta.url, data: { host, port: channel.port2 }, transferList: [channel.port2] });
  process.emitWarning = emitWarning;
  hookRequire();
  hookRegister();
  syncBuiltinESMExports();
}

/** Brings the program up to date on both threads. Until it is to run, none of the project's code may be evaluated. */
export function receive(update: Update, toRun: boolean): void {
  apply(update);
  running = toRun;
  const withoutCode = Object.entries(update.modules).map(([key, m]) => [key, m.commonJS ? { ...m, code: "" } : m] as const);
  channel.port1.postMessage({ update: { ...update, modules: Object.fromEntries(withoutCode) }, running } satisfies Posted);
}

/** Has Node.js compile and link ES modules and all that they import, and run none of them. */
export async function linkAhead(keys: string[]): Promise<void> {
  try {
    await import(hookURL("/link", keys));
  } catch (thrown) {
    if (thrown !== "linked") throw thrown;
  }
}

export function provideWorkersModule(exports: object): void {
  Object.defineProperty(globalThis, "__watchdWorkers", { value: exports });
  internals._cache[workersModule] = Object.assign(new Module(workersModule), { exports, filename: workersModule, loaded: true });
}

export async function preload(packages: Package[]): Promise<void> {
  for (const wanted of packages) {
    if (wanted.required) createRequire(wanted.importer)(wanted.specifier);
    else await import(hookURL("/package", wanted));
  }
}

/** Runs the preloads, then the entry as the main module, and returns its default export. */
export async function runEntry(preloads: Package[]): Promise<unknown> {
  if (preloads.length > 0) await preload(preloads);
  if (program.modules[program.entry].commonJS) {
    const exported = internals._load(program.entry, null, true) as { default?: unknown; __esModule?: boolean } | null;
    return exported?.__esModule ? exported.default : exported;
  }
  return ((await import(pathToFileURL(program.entry).href)) as { default?: unknown }).default;
}
