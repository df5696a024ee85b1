// Compiles CommonJS modules in a spare, without running them.
import Module from "node:module";
import { dirname } from "node:path";
import { setFlagsFromString } from "node:v8";
import type { Compiled, Program } from "./protocol.mjs";

export interface CommonJSModule extends Module {
  _compile(code: string, filename: string): void;
}

type Body = (exports: unknown, require: unknown, module: Module, filename: string, dirname: string) => void;

const { _nodeModulePaths: nodeModulePaths } = Module as unknown as { _nodeModulePaths(dir: string): string[] };
const nativeCompile = (Module.prototype as CommonJSModule)._compile;

// Each holder exports the body of a module. Node.js keeps a source map only as long as its holder lives.
const holders = new Map<Compiled, Module>();

function precompile(filename: string, compiled: Compiled): void {
  const holder = Object.assign(new Module(filename), { filename, paths: nodeModulePaths(dirname(filename)) });
  // The code keeps its lines, and so its source map.
  const wrapped = `module.exports = [require, (function (exports, require, module, __filename, __dirname) {${compiled.code}\n})];`;
  try {
    nativeCompile.call(holder, wrapped, filename);
    holders.set(compiled, holder);
  } catch {
    // The module is compiled again if it is required, and the error is thrown there.
  }
}

/** Compiles the CommonJS modules. The entry is left to Node.js, which treats the main module specially. */
export function compileAhead({ entry, modules }: Program): void {
  const wanted = Object.entries(modules).filter(([key, compiled]) => compiled.commonJS && key !== entry);
  if (wanted.length === 0) return;
  // V8 would otherwise leave each function until its first call, and every module calls several to set up its exports.
  setFlagsFromString("--no-lazy");
  for (const [key, compiled] of wanted) precompile(key, compiled);
  setFlagsFromString("--lazy");
}

/** Runs a module. It uses what was compiled ahead, unless a package has hooked into the compiler. */
export function runCommonJS(module: CommonJSModule, filename: string, compiled: Compiled): void {
  const holder = holders.get(compiled);
  if (!holder || module._compile !== nativeCompile) return module._compile(compiled.code, filename);
  const [template, body] = holder.exports as [NodeJS.Require, Body];
  const require = Object.assign((specifier: string): unknown => module.require(specifier), template, { main: process.mainModule });
  body.call(module.exports, module.exports, require, module, filename, holder.path);
}
