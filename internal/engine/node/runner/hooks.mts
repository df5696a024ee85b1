// The hooks for import. Node.js runs them on a thread of their own.
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import { ask, isOwn } from "./host.mjs";
import type { Compiled, Host, Program } from "./protocol.mjs";

let host: Host;
let port: MessagePort;
let received: Program | undefined;

export function initialize(data: { host: Host; port: MessagePort }): void {
  ({ host, port } = data);
}

/** Returns the program, if it has come. It is posted before any of it is imported, so there is no need to wait. */
function program(): Program | undefined {
  return (received ??= receiveMessageOnPort(port)?.message as Program | undefined);
}

const raw = "?raw";

function keyOf(url: string | undefined): string {
  return url?.startsWith("file:") ? fileURLToPath(url) + (url.endsWith(raw) ? raw : "") : "";
}

function urlOf(key: string): string {
  return key.endsWith(raw) ? pathToFileURL(key.slice(0, -raw.length)).href + raw : pathToFileURL(key).href;
}

/** Handles a "watchd:" URL, by which the main thread waits for an answer from watchd, or imports on behalf of another file. */
async function serve(hookURL: URL, next: Parameters<ResolveHook>[2], context: Parameters<ResolveHook>[1]) {
  const question = JSON.parse(hookURL.searchParams.get("question") ?? "") as { specifier: string; importer: string };
  if (hookURL.pathname === "/package") {
    return next(question.specifier, { ...context, parentURL: urlOf(question.importer) });
  }
  return { url: `data:,${encodeURIComponent(await ask(host, hookURL.pathname, question))}`, shortCircuit: true };
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (specifier.startsWith("watchd:")) return serve(new URL(specifier), next, context);
  const importer = keyOf(context.parentURL);
  const modules = program()?.modules;
  const imports = modules?.[importer]?.imports ?? {};
  if (Object.hasOwn(imports, specifier)) return { url: urlOf(imports[specifier]), shortCircuit: true };
  if (modules?.[keyOf(specifier)]) return { url: specifier, shortCircuit: true };
  try {
    return await next(specifier, context);
  } catch (error) {
    const wanted = keyOf(specifier) || specifier;
    const found = modules && importer && (JSON.parse(await ask(host, "/resolve", { importer, specifier: wanted })) as string);
    if (!found) throw error;
    return { url: urlOf(found), shortCircuit: true };
  }
};

const requireSelf = "__watchdMeta(import.meta); const loaded = () => import.meta.require(import.meta.filename);";

// The names of a CommonJS module's exports are unknown until it runs. import() waits for a namespace that has
// a `then`, so this module exports one that resolves to those exports.
const namespaceOfSelf = `${requireSelf} export function then(resolve) {
  const m = loaded();
  resolve(m?.__esModule ? m : { ...m, default: m });
}`;

export const load: LoadHook = async (url, context, next) => {
  const key = keyOf(url);
  const module = (source: string) => ({ format: "module" as const, source, shortCircuit: true });
  const current = program();
  if (!key || (!isOwn(key) && !current?.modules[key])) return next(url, context);
  if (!current) throw new Error("a package loads the project's code, so it cannot be loaded ahead of time");
  if (/\.(node|wasm)$/.test(key)) return module(`${requireSelf} export default loaded();`);
  if (current.commonJS) return module(namespaceOfSelf);
  const compiled = (current.modules[key] ??= JSON.parse(await ask(host, "/compile", { path: key })) as Compiled);
  return compiled.commonJS ? { format: "commonjs", shortCircuit: true } : module(compiled.code);
};
