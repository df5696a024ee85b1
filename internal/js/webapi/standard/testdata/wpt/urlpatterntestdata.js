const names = ["protocol", "username", "password", "hostname", "port", "pathname", "search", "hash"];
const inheritable = ["protocol", "hostname", "port", "pathname", "search", "hash"];

function throwsTypeError(action) {
  try {
    action();
  } catch (error) {
    return error instanceof TypeError;
  }
  return false;
}

// The data leaves out a component of the pattern where it follows from the arguments.
function expectedPattern(c, name) {
  if (c.expected_obj?.[name] !== undefined) return c.expected_obj[name];
  if (c.exactly_empty_components?.includes(name)) return "";
  const init = typeof c.pattern[0] === "object" ? c.pattern[0] : {};
  if (init[name]) return init[name];
  const base = init.baseURL ?? (typeof c.pattern[1] === "string" ? c.pattern[1] : undefined);
  const position = inheritable.indexOf(name);
  if (base === undefined || position < 0 || inheritable.slice(0, position).some((earlier) => earlier in init)) return "*";
  const value = new URL(base)[name];
  return name === "protocol" ? value.slice(0, -1) : name === "search" || name === "hash" ? value.slice(1) : value;
}

// JSON has null where a group is undefined.
const flat = ({ input, groups }) => JSON.stringify([input, Object.entries(groups).sort()]);

for (const c of data) {
  check([c.pattern, c.inputs], () => {
    if (c.expected_obj === "error") return throwsTypeError(() => new URLPattern(...c.pattern));
    const pattern = new URLPattern(...c.pattern);
    if (!names.every((name) => pattern[name] === expectedPattern(c, name))) return false;
    const inputs = c.inputs ?? [];
    if (c.expected_match === "error") return throwsTypeError(() => pattern.exec(...inputs));
    if (c.expected_match === undefined) return true;
    const result = pattern.exec(...inputs);
    if (pattern.test(...inputs) !== !!c.expected_match) return false;
    if (!c.expected_match) return result === null;
    const unmentioned = (name) => ({ input: "", groups: c.exactly_empty_components?.includes(name) ? {} : { 0: "" } });
    return (
      result.inputs.length === (c.expected_match.inputs ?? inputs).length &&
      names.every((name) => flat(result[name]) === flat(c.expected_match[name] ?? unmentioned(name)))
    );
  });
}
