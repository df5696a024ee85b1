// Carries scroll positions, focus and typed text over a reload.

/** How long after the load event a page may take to render what is to be restored. */
const restoreTimeoutMs = 5000;

type Field = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;
type Value = string | boolean | string[];

/** A selector, and which of its matches is meant. */
type Locator = [selector: string, index: number];

export interface Kept {
  fields: [Locator, Value][];
  scrolls: [Locator, left: number, top: number][];
  focus?: [Locator, start: number | null, end: number | null];
}

const edited = new WeakSet<EventTarget>();
const scrolled = new WeakSet<EventTarget>();

/** Records which elements the user edits or scrolls. Only those are restored, so the others show what the new code renders. */
export function track(): void {
  addEventListener("input", (event) => event.target && edited.add(event.target), true);
  addEventListener("scroll", (event) => event.target && scrolled.add(event.target), { capture: true, passive: true });
}

function locate(element: Element): Locator {
  const tag = CSS.escape(element.localName);
  const names = element.id ? ["id"] : ["name", "type", element.matches("[type=radio], [type=checkbox]") ? "value" : "placeholder"];
  const selector = names
    .filter((name) => element.hasAttribute(name))
    .reduce((start, name) => `${start}[${name}="${CSS.escape(element.getAttribute(name) ?? "")}"]`, tag);
  return [selector, [...document.querySelectorAll(selector)].indexOf(element)];
}

function find<T extends Element>([selector, index]: Locator): T | undefined {
  return document.querySelectorAll<T>(selector)[index];
}

function read(field: Field): Value {
  if (field instanceof HTMLSelectElement) return [...field.selectedOptions].map((option) => option.value);
  return field instanceof HTMLInputElement && /^(checkbox|radio)$/.test(field.type) ? field.checked : field.value;
}

/** Changes a field as a user would, so that a framework's state follows. */
function write(field: Field, value: Value): void {
  edited.add(field);
  if (JSON.stringify(read(field)) === JSON.stringify(value)) return;
  if (typeof value === "boolean") {
    if (value || field.type === "checkbox") field.click();
    return;
  }
  if (field instanceof HTMLSelectElement) {
    for (const option of field.options) option.selected = value.includes(option.value);
  } else {
    // React puts a setter on the element, and ignores events for values that went through it.
    Reflect.set(Object.getPrototypeOf(field) as object, "value", value, field);
  }
  field.dispatchEvent(new Event("input", { bubbles: true }));
  if (field instanceof HTMLSelectElement) field.dispatchEvent(new Event("change", { bubbles: true }));
}

export function capture(): Kept {
  const fields = [...document.querySelectorAll<Field>("input, textarea, select")];
  const active = document.activeElement as HTMLInputElement | null;
  return {
    fields: fields
      .filter((field) => edited.has(field) && !/^(password|file|hidden)$/.test(field.type))
      .map((field) => [locate(field), read(field)]),
    scrolls: [...document.querySelectorAll("*")]
      .filter((element) => scrolled.has(element) || element === document.scrollingElement)
      .map((element) => [locate(element), element.scrollLeft, element.scrollTop]),
    focus: active && active !== document.body ? [locate(active), active.selectionStart, active.selectionEnd] : undefined,
  };
}

/** Returns a function for each thing to restore, which tries to do so and reports whether it succeeded. */
function steps({ fields, scrolls, focus }: Kept): (() => boolean)[] {
  const all = fields.map(([locator, value]) => () => {
    const field = find<Field>(locator);
    if (field) write(field, value);
    return field !== undefined;
  });
  if (focus) {
    const [locator, start, end] = focus;
    all.push(() => {
      const element = find<HTMLInputElement>(locator);
      element?.focus({ preventScroll: true });
      if (typeof start === "number" && typeof element?.selectionStart === "number") element.setSelectionRange(start, end);
      return element !== undefined;
    });
  }
  for (const [locator, left, top] of scrolls) {
    all.push(() => {
      const element = find(locator);
      element?.scrollTo({ left, top, behavior: "instant" });
      return element !== undefined && Math.abs(element.scrollTop - top) + Math.abs(element.scrollLeft - left) < 2;
    });
  }
  return all;
}

/** Restores each part as soon as the page has rendered it. Stops when the user types, clicks or scrolls. */
export function restore(kept: Kept): void {
  let left = steps(kept);
  const listening = new AbortController();
  const { signal } = listening;
  const changes = new MutationObserver(attempt);

  function stop(): void {
    changes.disconnect();
    listening.abort();
  }
  function attempt(): void {
    left = left.filter((step) => !step());
    if (left.length === 0) stop();
  }

  changes.observe(document, { childList: true, subtree: true });
  document.addEventListener("load", attempt, { capture: true, signal }); // an image or a sheet makes the page longer
  for (const type of ["keydown", "pointerdown", "wheel"]) addEventListener(type, stop, { capture: true, passive: true, signal });
  addEventListener("load", () => setTimeout(stop, restoreTimeoutMs), { signal });
  attempt();
}
