// The pattern for one component of a URL.

import { charAt, isNameChar, type Token, tokenize, type TokenType } from "./tokens.ts";

export interface Syntax {
  /** A named group does not match this. */
  delimiter: string;
  /** A group takes this character before it as its prefix. */
  prefix: string;
  /** Makes fixed text canonical. */
  encode(text: string): string;
}

interface Part {
  type: "fixed" | "regexp" | "segment" | "wildcard";
  /** The fixed text or the regular expression. */
  value: string;
  modifier: string;
  name: string;
  prefix: string;
  suffix: string;
}

const escapeRegExp = (text: string) => text.replace(/[.+*?^${}()[\]|/\\]/g, "\\$&");
export const escapePattern = (text: string) => text.replace(/[+*?:{}()\\]/g, "\\$&");

const segmentRegExp = (syntax: Syntax) => `[^${escapeRegExp(syntax.delimiter)}]+?`;
const isNumbered = (part: Part) => /^\d/.test(part.name);
const firstChar = (text: string) => charAt(text, 0);

function parse(pattern: string, syntax: Syntax): Part[] {
  const tokens = tokenize(pattern, false);
  const parts: Part[] = [];
  const encode = (text: string) => text && syntax.encode(text);
  let at = 0;
  let pending = "";
  let numbered = 0;

  const take = (type: TokenType) => (tokens[at].type === type ? tokens[at++] : undefined);
  const takeMatcher = (name: Token | undefined) => take("regexp") ?? (name ? undefined : take("*"));
  const expect = (type: TokenType) => {
    if (!take(type)) throw new TypeError(`"${tokens[at].value}" is unexpected at index ${tokens[at].index} of the pattern "${pattern}"`);
  };
  const takeText = () => {
    let text = "";
    for (let token; (token = take("char") ?? take("escaped")); ) text += token.value;
    return text;
  };
  const addFixed = (text: string, modifier = "") => {
    if (text) parts.push({ type: "fixed", value: encode(text), modifier, name: "", prefix: "", suffix: "" });
  };
  const flush = () => {
    addFixed(pending);
    pending = "";
  };

  function addGroup(prefix: string, nameToken: Token | undefined, matcher: Token | undefined, suffix: string): void {
    const modifier = (take("modifier") ?? take("*"))?.value ?? "";
    if (!nameToken && !matcher && !modifier) return void (pending += prefix);
    flush();
    if (!nameToken && !matcher) return addFixed(prefix, modifier);
    const value = !matcher ? segmentRegExp(syntax) : matcher.type === "*" ? ".*" : matcher.value;
    const type = value === segmentRegExp(syntax) ? "segment" : value === ".*" ? "wildcard" : "regexp";
    const name = nameToken?.value ?? `${numbered++}`;
    if (parts.some((part) => part.name === name)) throw new TypeError(`the pattern "${pattern}" has two groups named ${name}`);
    parts.push({ type, value, modifier, name, prefix: encode(prefix), suffix: encode(suffix) });
  }

  while (at < tokens.length) {
    const char = take("char");
    const name = take("name");
    const matcher = takeMatcher(name);
    if (name || matcher) {
      const before = char?.value ?? "";
      if (before !== syntax.prefix) pending += before;
      addGroup(before === syntax.prefix ? before : "", name, matcher, "");
      continue;
    }
    const fixed = char ?? take("escaped");
    if (fixed) {
      pending += fixed.value;
    } else if (take("{")) {
      const [prefix, innerName] = [takeText(), take("name")];
      const [innerMatcher, suffix] = [takeMatcher(innerName), takeText()];
      expect("}");
      addGroup(prefix, innerName, innerMatcher, suffix);
    } else {
      flush();
      expect("end");
    }
  }
  return parts;
}

function partRegExp({ type, value, modifier, ...affixes }: Part): string {
  if (type === "fixed") return modifier ? `(?:${escapeRegExp(value)})${modifier}` : escapeRegExp(value);
  const [prefix, suffix] = [escapeRegExp(affixes.prefix), escapeRegExp(affixes.suffix)];
  const repeats = modifier === "*" || modifier === "+";
  if (!prefix && !suffix) return repeats ? `((?:${value})${modifier})` : `(${value})${modifier}`;
  if (!repeats) return `(?:${prefix}(${value})${suffix})${modifier}`;
  return `(?:${prefix}((?:${value})(?:${suffix}${prefix}(?:${value}))*)${suffix})${modifier === "*" ? "?" : ""}`;
}

/** Whether a part without braces would run together with its neighbours. */
function needsBraces(part: Part, previous: Part | undefined, next: Part | undefined, syntax: Syntax): boolean {
  if (part.suffix || (part.prefix && part.prefix !== syntax.prefix)) return true;
  if (!isNumbered(part) && part.type === "segment" && !part.modifier && next && !next.prefix && !next.suffix) {
    if (next.type === "fixed" ? isNameChar(firstChar(next.value), false) : isNumbered(next)) return true;
  }
  return !part.prefix && previous?.type === "fixed" && previous.value.at(-1) === syntax.prefix;
}

function partPattern(part: Part, previous: Part | undefined, next: Part | undefined, syntax: Syntax): string {
  const { type, value, modifier, prefix, suffix } = part;
  if (type === "fixed") return modifier ? `{${escapePattern(value)}}${modifier}` : escapePattern(value);
  const named = !isNumbered(part);
  const braces = needsBraces(part, previous, next, syntax);
  let text = escapePattern(prefix) + (named ? `:${part.name}` : "");
  if (type === "wildcard" && !named && (!previous || previous.type === "fixed" || previous.modifier || braces || prefix)) text += "*";
  else if (type !== "segment" || !named) text += `(${value})`;
  else if (isNameChar(firstChar(suffix), false)) text += "\\";
  text += escapePattern(suffix);
  return (braces ? `{${text}}` : text) + modifier;
}

export class Component {
  pattern: string;
  hasRegExpGroups: boolean;
  #regexp: RegExp;
  #names: string[];

  constructor(pattern: string, syntax: Syntax, ignoreCase = false) {
    const parts = parse(pattern, syntax);
    this.pattern = parts.map((part, i) => partPattern(part, parts[i - 1], parts[i + 1], syntax)).join("");
    this.hasRegExpGroups = parts.some((part) => part.type === "regexp");
    this.#names = parts.filter((part) => part.type !== "fixed").map((part) => part.name);
    // The standard compiles with the v flag, which sobek lacks. The u flag would read these differently.
    if (parts.some((part) => part.type === "regexp" && /\[[^\]]*(\[|--|&&)/.test(part.value.replace(/\\./g, "_")))) {
      throw new TypeError(`the pattern "${pattern}" has a set operation or nested class, which the script engine lacks`);
    }
    try {
      this.#regexp = new RegExp(`^${parts.map(partRegExp).join("")}$`, ignoreCase ? "ui" : "u");
    } catch (cause) {
      throw new TypeError(`the pattern "${pattern}" has an invalid regular expression`, { cause });
    }
  }

  match(input: string): { input: string; groups: Record<string, string | undefined> } | null {
    const found = this.#regexp.exec(input);
    return found && { input, groups: Object.fromEntries(this.#names.map((name, i) => [name, found[i + 1]])) };
  }
}
