/** @jsxImportSource hono/jsx */
import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";
import { compress } from "hono/compress";
import { getSignedCookie, setCookie, setSignedCookie } from "hono/cookie";
import { cors } from "hono/cors";
import { etag } from "hono/etag";
import { renderToReadableStream, Suspense } from "hono/jsx/streaming";
import { jwt, sign } from "hono/jwt";
import { streamSSE } from "hono/streaming";
import { validator } from "hono/validator";
import { z } from "zod";

const app = new Hono();
const Late = async () => <b>late</b>;

app.get("/cookie/set", async (c) => {
  setCookie(c, "plain", "a b");
  await setSignedCookie(c, "signed", "yes", "secret");
  return c.text("set");
});
app.get("/cookie/get", async (c) => c.json(await getSignedCookie(c, "secret", "signed")));
app.get("/token", async (c) => c.text(await sign({ sub: "me" }, "secret")));
app.get("/private", jwt({ secret: "secret", alg: "HS256" }), (c) => c.json(c.get("jwtPayload")));
app.use("/cors", cors({ origin: "http://friend.test" })).get("/cors", (c) => c.text("shared"));
app.get("/etag", etag(), (c) => c.text("hello"));
app.get("/compress", compress(), (c) => c.text("again ".repeat(1000)));
app.get("/events", (c) =>
  streamSSE(c, async (stream) => {
    for (const data of ["one", "two"]) {
      await stream.writeSSE({ event: "count", data });
      await stream.sleep(1);
    }
  }),
);
app.get("/jsx/:name", (c) => c.html(<p class="a">{c.req.param("name")}</p>));
app.get("/suspense", (c) => c.body(renderToReadableStream(<Suspense fallback="wait"><Late /></Suspense>)));
app.post("/zod", zValidator("json", z.object({ email: z.email(), age: z.coerce.number() })), (c) => c.json(c.req.valid("json")));
app.post("/form", validator("form", async ({ file }) => ({ name: file.name, text: await file.text() })), (c) => c.json(c.req.valid("form")));

export default app;
