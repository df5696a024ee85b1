// The hooks for import. Node.js runs them on a thread of their own.
import type { LoadHook, ResolveHook } from "node:module";
import { receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import { ask, isOwn } from "./host.mjs";
import { defineMeta } from "./meta.mjs";
import { apply, keyOf, marks, program, urlOf, workersModule } from "./program.mjs";
import type { Compiled, Host, Posted } from "./protocol.mjs";
import { binaryWrapper, commonJSWrapper, linkOnly, namedWrapper, workersWrapper } from "./wrappers.mjs";

type Context = Parameters<ResolveHook>[1];
type Next = Parameters<ResolveHook>[2];
type Resolved = Awaited<ReturnType<Next>>;

let host: Host;
let port: MessagePort;
let running = false;
let stale = new Set<string>();

export function initialize(data: { host: Host; port: MessagePort }): void {
  ({ host, port } = data);
  defineMeta(); // the app's own hooks run on this thread
}

/** Takes in what the main thread has posted. It posts a program before it imports any of it, so there is no need to wait. */
function catchUp(): void {
  while (!running) {
    const posted = receiveMessageOnPort(port)?.message as Posted | undefined;
    if (!posted) return;
    apply(posted.update);
    running = posted.running;
    stale = new Set(posted.update.stale);
  }
}

function isCompiled(key: string): boolean {
  return key !== "" && (isOwn(key) || key in program.modules);
}

/** Adds the mark that one of the project's files needs, given the module that imports it. */
async function marked(found: Resolved, parentURL = ""): Promise<Resolved> {
  const key = keyOf(found.url);
  if (!isCompiled(key) || found.url.includes("#")) return found;
  const importer = program.modules[keyOf(parentURL)];
  if (!running && !importer && !parentURL.startsWith("watchd:/link")) {
    throw new Error("a package loads the project's code, so it cannot be loaded ahead of time");
  }
  let mark = "";
  if (parentURL.endsWith(marks.hooks)) mark = marks.hooks;
  else if (program.commonJS && importer?.commonJS === false && (program.modules[key] ??= await compile(key)).commonJS) mark = marks.named;
  else if (stale.has(key) && (key.endsWith("?raw") || !found.url.includes("?"))) mark = marks.fresh;
  return { ...found, url: found.url + mark };
}

async function find(specifier: string, context: Context, next: Next): Promise<Resolved> {
  const importer = keyOf(context.parentURL);
  const imports = program.modules[importer]?.imports ?? {};
  if (Object.hasOwn(imports, specifier)) return { url: urlOf(imports[specifier]), shortCircuit: true };
  if (specifier === workersModule || program.modules[keyOf(specifier)]) return { url: specifier, shortCircuit: true };
  try {
    return await next(specifier, context);
  } catch (error) {
    const wanted = keyOf(specifier) || specifier;
    const found = running && importer && (JSON.parse(await ask(host, "/resolve", { importer, specifier: wanted })) as string);
    if (!found) throw error;
    return { url: urlOf(found), shortCircuit: true };
  }
}

function questionOf<T>(hookURL: string): T {
  return JSON.parse(new URL(hookURL).searchParams.get("question") ?? "") as T;
}

/** Handles a "watchd:" URL, by which the main thread waits for an answer from watchd, or imports in a special way. */
async function serve(hookURL: string, context: Context, next: Next): Promise<Resolved> {
  const question = questionOf<{ specifier: string; importer: string }>(hookURL);
  const { pathname } = new URL(hookURL);
  switch (pathname) {
    case "/link":
      return { url: hookURL, shortCircuit: true };
    case "/package":
      return marked(await next(question.specifier, { ...context, parentURL: urlOf(question.importer) }));
    case "/hooks":
      return marked(await find(question.specifier, context, next), marks.hooks);
    default:
      return { url: `data:,${encodeURIComponent(await ask(host, pathname, question))}`, shortCircuit: true };
  }
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  catchUp();
  if (specifier.startsWith("watchd:")) return serve(specifier, context, next);
  const { parentURL } = context;
  return marked(await find(specifier, context, next), parentURL);
};

async function compile(path: string, forHooks = false): Promise<Compiled> {
  return JSON.parse(await ask(host, "/compile", { path, forHooks })) as Compiled;
}

export const load: LoadHook = async (url, context, next) => {
  const module = (source: string) => ({ format: "module" as const, source, shortCircuit: true });
  if (url === workersModule) return module(workersWrapper);
  if (url.startsWith("watchd:/link")) return module(linkOnly(questionOf(url)));
  const key = keyOf(url);
  if (!isCompiled(key)) return next(url, context);
  if (/\.(node|wasm)$/.test(key)) return module(binaryWrapper);
  // Only a hook of the app's gives a format to a file of another kind. That hook expects the file as it is.
  if (context.format && /\.\w+$/.test(key) && !/\.([cm]?[jt]s|[jt]sx|json)$/.test(key)) return next(url, context);

  const forHooks = url.endsWith(marks.hooks);
  const compiled = forHooks ? await compile(key, true) : (program.modules[key] ??= await compile(key));
  if (!compiled.commonJS) return module(compiled.code);
  if (!program.commonJS || forHooks) return { format: "commonjs", shortCircuit: true };
  return module(url.endsWith(marks.named) ? namedWrapper(url, compiled.code || (await compile(key)).code) : commonJSWrapper(url));
};
