const patterns = ["", "a/b", "/", "[/]", "[^/]+/", "\\/", "\\\\/", "\\[/", "[\\]/]/", "[[]/", "\\u002f", "\n\r\u2028\u2029", "\\\n", "[\n]", "é/😀", "\ud800/"];

await cases({
  source: () => patterns.map((pattern) => new RegExp(pattern).source),
  text: () => patterns.map((pattern) => `${new RegExp(pattern, "yig")}`),
  literals: () => [/[/]/.source, /\//.source, `${/a[/]b/u}`, structuredClone(/[/]/).source, new RegExp(/[/]/, "g").source],
  subclass: () => `${new (class extends RegExp {})("a/b", "m")}`,
  prototype: () => [RegExp.prototype.source, `${RegExp.prototype}`, RegExp.prototype.toString.name, Object.keys(RegExp.prototype)],
  lookalike: () => [RegExp.prototype.toString.call({ source: "a", flags: 1 }), RegExp.prototype.toString.call({})],
  otherReceiver: () => Object.create(RegExp.prototype).source,
  proxy: () => new Proxy(/a/, {}).source,
});
