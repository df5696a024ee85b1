// Replaces stylesheets and images in place. The old one always stays until the new one has loaded.

/** How long a sheet or an image may keep later swaps waiting. */
const loadTimeoutMs = 10_000;
const cssURL = /url\("((?:[^"\\]|\\.)*)"\)/g;

/** The revision at which each image last changed, by file name; "" stands for all. */
const images = new Map<string, string>();
let queue = Promise.resolve();

/** Swaps the stylesheets and images that may come from the changed files, or all of them if the files are not known. */
export function swap(revision: string, files?: string[]): void {
  const names = files?.map((file) => file.slice(file.lastIndexOf("/") + 1));
  const sheets = names?.filter((name) => /\.css$/i.test(name));
  if (!names) images.clear();
  for (const name of names ?? [""]) if (!sheets?.includes(name)) images.set(name, revision);
  queue = queue
    .then(async () => {
      const roots = findRoots(document);
      if (sheets?.length !== 0) await swapSheets(roots, revision, sheets);
      // A new sheet names its images by their old URLs, under which the page has cached them.
      if (images.size > 0) await Promise.all(roots.map(swapImages));
    })
    .catch((error: unknown) => console.warn("watchd could not swap a stylesheet or an image:", error));
}

type Root = Document | ShadowRoot;

function findRoots(root: Root): Root[] {
  return [root, ...[...root.querySelectorAll("*")].flatMap((element) => (element.shadowRoot ? findRoots(element.shadowRoot) : []))];
}

function local(href: string, base: string | null | undefined): URL | undefined {
  const url = URL.canParse(href, base ?? document.baseURI) ? new URL(href, base ?? document.baseURI) : undefined;
  return url?.origin === location.origin && url.protocol !== "blob:" && !href.startsWith("#") ? url : undefined;
}

function fileName(url: URL): string {
  const name = url.pathname.slice(url.pathname.lastIndexOf("/") + 1);
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** Sets the URL's watchd parameter to the revision, and leaves the rest of the query as it is written. */
function stamped(url: URL, revision: string): string {
  const copy = new URL(url);
  const others = url.search.slice(1).split("&").filter((part) => part && !part.startsWith("watchd="));
  copy.search = [...others, `watchd=${revision}`].join("&");
  return copy.href;
}

function rulesOf(sheet: CSSStyleSheet | null): CSSRule[] {
  try {
    return [...(sheet?.cssRules ?? [])];
  } catch {
    return []; // it is from another origin
  }
}

const importsOf = (sheet: CSSStyleSheet | null) => rulesOf(sheet).filter((rule) => rule instanceof CSSImportRule);

/** The file names of a sheet and of all that it imports. */
function sources(sheet: CSSStyleSheet | null): string[] {
  return [...(sheet?.href ? [fileName(new URL(sheet.href))] : []), ...importsOf(sheet).flatMap((rule) => sources(rule.styleSheet))];
}

async function swapSheets(roots: Root[], revision: string, names?: string[]): Promise<void> {
  const owners = roots.flatMap((root) => [...root.querySelectorAll<HTMLLinkElement | HTMLStyleElement>("link[rel~=stylesheet i], style")]);
  // If a changed file matches no sheet's name, it may be part of any sheet, so all are swapped. Sheets that
  // watchd has bundled are always swapped.
  const allNamed = names?.every((name) => owners.some((owner) => sources(owner.sheet).includes(name)));
  const due = owners.filter(
    ({ sheet }) => !allNamed || sheet?.href?.includes("/@watchd/") || sources(sheet).some((name) => names?.includes(name)),
  );
  await Promise.all(due.filter((owner) => owner instanceof HTMLLinkElement).map((link) => swapLink(link, revision)));
  // Style elements come second, since a change to the links would drop one whose imports are loading.
  await Promise.all(due.filter((owner) => owner instanceof HTMLStyleElement).map((style) => swapImports(style.sheet, revision)));
}

function loaded(element: HTMLElement): Promise<boolean> {
  return new Promise((resolve) => {
    element.addEventListener("load", () => resolve(true));
    element.addEventListener("error", () => resolve(false));
    setTimeout(resolve, loadTimeoutMs, false);
  });
}

async function swapLink(old: HTMLLinkElement, revision: string): Promise<void> {
  const url = local(old.href, null);
  if (!url) return;
  if (old.disabled) {
    old.href = stamped(url, revision);
    return;
  }
  const link = old.cloneNode() as HTMLLinkElement;
  link.removeAttribute("integrity");
  link.href = stamped(url, revision);
  old.before(link); // the old rules win until the new ones are complete
  // A missing import also fires the error event, though the sheet itself has loaded.
  const usable = (await loaded(link)) || rulesOf(link.sheet).length > 0;
  if (usable) await swapImports(link.sheet, revision);
  (usable && old.isConnected ? old : link).remove();
}

/**
 * Polls until an import has loaded, since no event reports that. Until then, Chromium has no sheet for it, and
 * Firefox has one that cannot be read.
 */
async function arrived(rule: CSSImportRule): Promise<void> {
  function isLoading(): boolean {
    try {
      return !rule.styleSheet?.cssRules;
    } catch (error) {
      return error instanceof DOMException && error.name === "InvalidAccessError";
    }
  }
  for (const end = Date.now() + loadTimeoutMs; isLoading() && Date.now() < end; ) await new Promise((resolve) => setTimeout(resolve, 2));
}

/** A browser may take imports from its cache even for a new sheet, so each gets a new URL. */
async function swapImports(sheet: CSSStyleSheet | null, revision: string, above: string[] = []): Promise<void> {
  if (!sheet) return;
  const chain = sheet.href ? [...above, new URL(sheet.href).pathname] : above;
  await Promise.all(
    importsOf(sheet).map(async (old) => {
      const url = local(old.href, sheet.href);
      const neverFetched = (url && chain.includes(url.pathname)) || (old.supportsText && !CSS.supports(old.supportsText));
      if (neverFetched) return;
      if (!url) return arrived(old);
      const text = old.cssText.replace(new RegExp(cssURL.source), () => `url(${JSON.stringify(stamped(url, revision))})`);
      const index = sheet.insertRule(text, rulesOf(sheet).indexOf(old));
      const rule = sheet.cssRules[index] as CSSImportRule;
      // A browser does not apply a sheet while any import below it is still loading.
      await Promise.all([arrived(old), arrived(rule)]);
      await swapImports(rule.styleSheet, revision, chain);
      sheet.deleteRule(rulesOf(sheet).indexOf(old));
    }),
  );
}

/** The URL that an image should have now. */
function current(href: string, base?: string | null): string {
  const url = href ? local(href, base) : undefined;
  const revision = url && !/\.(woff2?|[ot]tf)$/.test(url.pathname) && (images.get(fileName(url)) ?? images.get(""));
  return url && revision ? stamped(url, revision) : href;
}

const imageAttributes: [selector: string, attribute: string][] = [
  ["img, input[type=image]", "src"],
  ["img, source", "srcset"],
  ["link[rel*=icon], image, use", "href"],
  ["video", "poster"],
  ["object[type^=image]", "data"],
];

async function swapImages(root: Root): Promise<void> {
  for (const [selector, attribute] of imageAttributes) {
    for (const element of root.querySelectorAll(selector)) {
      const old = element.getAttribute(attribute) ?? "";
      const next = attribute === "srcset" ? old.replace(/[^\s,]+\.[a-z][^\s,]*/gi, (href) => current(href)) : current(old);
      if (next !== old) element.setAttribute(attribute, next);
    }
  }
  await Promise.all([
    ...[...root.querySelectorAll<HTMLElement>("[style*='url(']")].map((element) => swapInStyle(element.style, null)),
    ...[...root.styleSheets, ...root.adoptedStyleSheets].flatMap((sheet) => swapInRules(rulesOf(sheet))),
  ]);
}

function swapInRules(rules: CSSRule[]): Promise<void>[] {
  return rules.flatMap((rule) => {
    if (rule instanceof CSSImportRule) return swapInRules(rulesOf(rule.styleSheet));
    if (rule instanceof CSSFontFaceRule || !rule.cssText.includes("url(")) return [];
    const { style, cssRules } = rule as Partial<CSSStyleRule>;
    return [...(style ? [swapInStyle(style, rule.parentStyleSheet?.href)] : []), ...swapInRules([...(cssRules ?? [])])];
  });
}

async function swapInStyle(style: CSSStyleDeclaration, base: string | null | undefined): Promise<void> {
  // A shorthand that uses var() has no longhands yet.
  for (const property of [...style, "background", "mask"]) {
    const arriving: Promise<boolean>[] = [];
    const next = style.getPropertyValue(property).replace(cssURL, (whole, href: string) => {
      const fresh = current(href, base);
      if (fresh === href) return whole;
      arriving.push(loaded(Object.assign(new Image(), { src: fresh })));
      return `url(${JSON.stringify(fresh)})`;
    });
    if (arriving.length === 0) continue;
    await Promise.all(arriving);
    style.setProperty(property, next, style.getPropertyPriority(property));
  }
}
