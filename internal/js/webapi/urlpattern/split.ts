import { matchesSpecial, type Name, names, type Parts, protocolComponent } from "./canonical.ts";
import { tokenize } from "./tokens.ts";

/** Cuts a pattern for a whole URL into its components. */
export function split(input: string): Parts {
  const tokens = tokenize(input, true);
  const end = tokens.length - 1;
  const result: Parts = {};
  const text = (from: number, to: number) => input.slice(tokens[from].index, tokens[to].index);
  const is = (at: number, char: string) => tokens[at]?.value === char && ["char", "escaped", "invalid"].includes(tokens[at].type);
  // A question mark after a group is that group's modifier.
  const startsSearch = (at: number) => is(at, "?") || (tokens[at].value === "?" && !["name", "regexp", "}", "*"].includes(tokens[at - 1]?.type));
  const startsTail = (at: number) => startsSearch(at) || is(at, "#");
  const endsAuthority = (at: number) => is(at, "/") || startsTail(at);

  /** The first token from `from` on that is outside braces and passes test, or else the end. */
  function find(from: number, test: (at: number) => boolean): number {
    for (let at = from, depth = 0; at < end; at++) {
      if (tokens[at].type === "{") depth++;
      else if (depth > 0 && tokens[at].type === "}") depth--;
      else if (depth === 0 && test(at)) return at;
    }
    return end;
  }

  let at = 0;
  let isSpecial = false;
  const read = (name: Name, from: number, stop: (at: number) => boolean) => {
    at = find(from, stop);
    result[name] = text(from, at);
  };

  function readAuthority(): void {
    const atSign = find(at, (i) => is(i, "@") || endsAuthority(i));
    if (is(atSign, "@")) {
      read("username", at, (i) => is(i, ":") || i === atSign);
      if (at !== atSign) read("password", at + 1, (i) => i === atSign);
      at++;
    }
    let brackets = 0;
    read("hostname", at, (i) => {
      brackets += is(i, "[") ? 1 : is(i, "]") ? -1 : 0;
      return (is(i, ":") && brackets === 0) || endsAuthority(i);
    });
    if (is(at, ":")) read("port", at + 1, endsAuthority);
    if (is(at, "/")) read("pathname", at, startsTail);
  }

  const colon = find(0, (i) => is(i, ":"));
  if (colon < end) {
    result.protocol = text(0, colon);
    isSpecial = matchesSpecial(protocolComponent(result.protocol));
    const slashes = is(colon + 1, "/") && is(colon + 2, "/");
    at = colon + (slashes ? 3 : 1);
    if (slashes || isSpecial) readAuthority();
    else read("pathname", at, startsTail);
  } else if (!startsTail(0)) {
    read("pathname", 0, startsTail);
  }
  if (at < end && startsSearch(at)) read("search", at + 1, (i) => is(i, "#"));
  if (is(at, "#")) result.hash = text(at + 1, end);

  // A component that is skipped between two that are given is empty, not a wildcard.
  const given = names.filter((name) => name in result).map((name) => names.indexOf(name));
  for (const name of ["hostname", "pathname", "search"] as const) {
    const index = names.indexOf(name);
    if (given[0] < index && index < given.at(-1)!) result[name] ??= name === "pathname" && isSpecial ? "/" : "";
  }
  if (result.hostname !== undefined) result.port ??= "";
  return result;
}
