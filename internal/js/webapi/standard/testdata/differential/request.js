const url = "http://localhost/";
const attempt = (make) => {
  try {
    return make();
  } catch (error) {
    return error.name;
  }
};
const option = (name, values, others) => values.map((value) => attempt(() => new Request(url, { ...others, [name]: value })[name]));

await cases({
  referrer: () => option("referrer", ["http://localhost", "HTTP://a/b/../c d#e", "", "about:client", "http://[", "/path", null, undefined, new URL(url)]),
  referrerPolicy: () => option("referrerPolicy", ["", "origin", "unsafe-url", "x", "Origin", null]),
  mode: () => option("mode", ["cors", "no-cors", "same-origin", "navigate", "x", null]),
  cache: () => [option("cache", ["reload", "only-if-cached", "x"]), option("cache", ["only-if-cached"], { mode: "same-origin" })],
  credentials: () => option("credentials", ["omit", "x", null]),
  redirect: () => option("redirect", ["manual", "x", null]),
  duplex: () => option("duplex", ["half", "full", null]),
  window: () => option("window", [null, {}]),
  integrity: () => option("integrity", ["sha256-a", 1, null]),
  keepalive: () => option("keepalive", [1, "", null]),
  methodWithoutCors: () => option("method", ["post", "PUT"], { mode: "no-cors" }),
  copies: () => {
    const original = new Request(url, { referrer: url, referrerPolicy: "origin", cache: "reload" });
    const copies = [original.clone(), new Request(original), new Request(original, {}), new Request(original, { method: "POST" })];
    return copies.map(({ referrer, referrerPolicy, cache }) => [referrer, referrerPolicy, cache]);
  },
  redirectStatus: () => [301.5, "302", 200].map((status) => attempt(() => Response.redirect(url, status).status)),
  blobEndings: () => ["native", "x"].map((endings) => attempt(() => new Blob(["a"], { endings }).size)),
  navigation: () => [new Request(url).isHistoryNavigation, new Request(url).isReloadNavigation],
});
