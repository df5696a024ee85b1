await cases({
  parts: () => {
    const u = new URL("../c d?x=é#h", "https://me:pw@EXAMPLE.com:443/a/b/");
    return [u.href, u.origin, u.host, u.pathname, u.search, u.hash, JSON.stringify(u), `${u}`];
  },
  invalid: () => new URL("nope"),
  invalidBase: () => new URL("https://a.test", "nope"),
  canParse: () => [URL.canParse("a:b"), URL.canParse("/x"), URL.canParse("/x", "http://a.test")],
  invalidHref: () => (new URL("a:b").href = "nope"),
  linked: (log) => {
    const u = new URL("http://a.test/?a=1");
    const params = u.searchParams;
    params.append("b c", "d&e~");
    log.push(u.href);
    u.search = "z=26";
    log.push([...params]);
    u.href = "http://b.test/?y=25";
    log.push([...params]);
    params.delete("y");
    return u.href;
  },
  parse: () => [...new URLSearchParams("?a=1+2&&b&=c&d=%zz%41%&e=%ff=%e2%82%ac")],
  inits: () => [{ a: 1, b: null }, [["a", "b"]], new Map([[1, 2]]), new URLSearchParams("x=y")].map((i) => `${new URLSearchParams(i)}`),
  badPair: () => new URLSearchParams([["a"]]),
  methods: (log) => {
    const p = new URLSearchParams("b=1&a=2&b=3&a=1");
    log.push(p.get("b"), p.get("c"), p.getAll("a"), p.has("a", "1"), p.has("a", "9"), p.size);
    p.sort();
    log.push(`${p}`);
    p.set("a", "\ud800");
    p.delete("b", "3");
    p.forEach((value, name) => log.push(name, value));
    return [[...p.keys()], [...p.values()], Object.prototype.toString.call(p)];
  },
  tooFew: () => new URLSearchParams().append("a"),
});
