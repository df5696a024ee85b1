// The sources of the ES modules that stand for something else.
import { urlOf } from "./program.mjs";

const requireSelf = "__watchdMeta(import.meta); const loaded = () => import.meta.require(import.meta.filename);";

// An ES module runs again for each new query in its URL, also if it has been compiled to CommonJS.
const requireSelfAnew = `__watchdMeta(import.meta); let instance;
function loaded() {
  const { require, filename } = import.meta, shared = require.cache[filename];
  if (instance || (shared && !shared.exports?.__esModule)) return instance ?? shared.exports;
  delete require.cache[filename];
  try {
    return (instance = require(filename));
  } finally {
    if (shared) require.cache[filename] = shared;
    else if (instance?.__esModule) delete require.cache[filename];
  }
}`;

/** Stands for a native add-on or for WebAssembly. */
export const binaryWrapper = `${requireSelf} export default loaded();`;

/**
 * Stands for a CommonJS module. The names of its exports are unknown until it runs. import() waits for a
 * namespace that has a `then`, so the wrapper exports one that resolves to those exports.
 */
export function commonJSWrapper(url: string): string {
  const { search } = new URL(url);
  return `${search && search !== "?raw" ? requireSelfAnew : requireSelf}
    export function then(resolve) { const m = loaded(); resolve(m?.__esModule ? m : { ...m, default: m }); }`;
}

/** Is like commonJSWrapper, and also serves import statements. It finds the names of the exports in the compiled code. */
export function namedWrapper(url: string, code: string): string {
  const names = new Set([...code.matchAll(/^ {2}([\w$]+): \(\) => |\bexports\.([\w$]+) = /gm)].map((match) => match[1] ?? match[2]));
  const [, listed = ""] = /\bmodule\.exports = \{([^]*?)\};/.exec(code) ?? [];
  for (const [, name] of listed.matchAll(/(?:^|,)\s*([a-zA-Z_$][\w$]*)/g)) names.add(name);
  const exports = [...names].filter((name) => name !== "default" && name !== "then").map((name, i) => `const e${i} = m.${name}; export { e${i} as ${name} };`);
  return `${commonJSWrapper(url)} const m = loaded(); export default m?.__esModule ? m.default : m; ${exports.join("")}`;
}

export const workersWrapper = "export const { env, waitUntil } = globalThis.__watchdWorkers;";

/** Has Node.js link modules and not run them: its first import throws "linked", which ends the evaluation. */
export function linkOnly(keys: string[]): string {
  return ["data:text/javascript,throw 'linked'", ...keys.map(urlOf)].map((url) => `import ${JSON.stringify(url)};`).join("");
}
