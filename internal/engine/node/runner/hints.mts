// Guesses from the program's text how it is going to listen.
import { program } from "./program.mjs";
import type { Compiled } from "./protocol.mjs";

const patterns = {
  environment: /\bprocess(\.default)?\.env\b|"(node:)?process"/,
  port: /\.PORT\b|"PORT"|\bPORT:|\bPORT\b[^;{]*\} = /,
  listen: /\.listen\(/,
};

type Hint = keyof typeof patterns;

const known = new WeakMap<Compiled, Hint[]>();

/** Searches a module once, so that a spare can do it ahead. */
export function hintsOf(module: Compiled): Hint[] {
  let hints = known.get(module);
  if (!hints) known.set(module, (hints = (Object.keys(patterns) as Hint[]).filter((hint) => patterns[hint].test(module.code))));
  return hints;
}

export function mentions(hint: Hint): boolean {
  return Object.values(program.modules).some((module) => hintsOf(module).includes(hint));
}

/**
 * Whether the app seems to read PORT, directly or through a schema. Its main server is then on PORT, and a
 * fixed port belongs to a second server.
 */
export function mayReadPort(): boolean {
  return mentions("environment") && mentions("port");
}
