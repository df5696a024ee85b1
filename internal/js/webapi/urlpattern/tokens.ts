export type TokenType = "{" | "}" | "*" | "modifier" | "name" | "regexp" | "char" | "escaped" | "invalid" | "end";

export interface Token {
  type: TokenType;
  /** Where the token starts in the pattern. */
  index: number;
  value: string;
}

const nameStart = /[$_\p{ID_Start}]/u;
const namePart = /[$\p{ID_Continue}]|\u200c|\u200d/u;

export function isNameChar(char: string, first: boolean): boolean {
  return (first ? nameStart : namePart).test(char);
}

export const charAt = (text: string, index: number) => (index < text.length ? String.fromCodePoint(text.codePointAt(index)!) : "");

/** The index after the regular expression that opens at start, or -1 if that is malformed. */
function regexpEnd(input: string, start: number): number {
  if (input[start + 1] === "?" || input[start + 1] === ")") return -1;
  for (let at = start + 1, depth = 1; at < input.length; at++) {
    const char = input[at];
    if (char === "\\") at++;
    if (!(input.charCodeAt(at) < 0x80)) return -1;
    if (char === ")" && --depth === 0) return at + 1;
    if (char === "(") {
      if (input[at + 1] !== "?") return -1; // it would capture, and shift the groups
      depth++;
    }
  }
  return -1;
}

/** A lenient tokenizer gives an "invalid" token where a strict one throws. */
export function tokenize(input: string, lenient: boolean): Token[] {
  const tokens: Token[] = [];
  let index = 0;
  const add = (type: TokenType, value: string, end = index + value.length) => {
    tokens.push({ type, index, value });
    index = end;
  };
  const invalid = (problem: string) => {
    if (!lenient) throw new TypeError(`${problem} at index ${index} of the pattern "${input}"`);
    add("invalid", input[index]);
  };
  while (index < input.length) {
    const char = charAt(input, index);
    if (char === "{" || char === "}" || char === "*") {
      add(char, char);
    } else if (char === "+" || char === "?") {
      add("modifier", char);
    } else if (char === "\\") {
      const escaped = charAt(input, index + 1);
      if (escaped) add("escaped", escaped, index + 1 + escaped.length);
      else invalid("a backslash escapes nothing");
    } else if (char === ":") {
      let name = "";
      for (let next; isNameChar((next = charAt(input, index + 1 + name.length)), !name); ) name += next;
      if (name) add("name", name, index + 1 + name.length);
      else invalid("a name is missing");
    } else if (char === "(") {
      const end = regexpEnd(input, index);
      if (end > 0) add("regexp", input.slice(index + 1, end - 1), end);
      else invalid("a regular expression is malformed");
    } else {
      add("char", char);
    }
  }
  add("end", "");
  return tokens;
}
