import { AutoRouter, html, text } from "itty-router";
import * as jose from "jose";
import { marked } from "marked";
import { h } from "preact";
import { render } from "preact-render-to-string";
import { renderToReadableStream as streamPreact } from "preact-render-to-string/stream";
import { createElement, Suspense, use } from "react";
import { renderToReadableStream, renderToString } from "react-dom/server";

async function signAndVerify(alg) {
  const { privateKey, publicKey } = await jose.generateKeyPair(alg, { extractable: true });
  const signer = await jose.importPKCS8(await jose.exportPKCS8(privateKey), alg);
  const token = await new jose.SignJWT({ sub: "me" }).setProtectedHeader({ alg }).setExpirationTime("1h").sign(signer);
  return (await jose.jwtVerify(token, jose.createLocalJWKSet({ keys: [await jose.exportJWK(publicKey)] }))).payload.sub;
}

async function encryptAndDecrypt(alg, enc) {
  const { privateKey, publicKey } = await jose.generateKeyPair(alg);
  const token = await new jose.EncryptJWT({ sub: "me" }).setProtectedHeader({ alg, enc }).encrypt(publicKey);
  return (await jose.jwtDecrypt(token, privateKey)).payload.sub;
}

let release;
const held = new Promise((resolve) => (release = resolve));
const Late = () => createElement("b", null, use(held));

export default AutoRouter()
  .get("/itty/:id", ({ id, query }) => ({ id, query }))
  .get("/jose/sign/:alg", ({ alg }) => signAndVerify(alg))
  .get("/jose/encrypt/:alg/:enc", ({ alg, enc }) => encryptAndDecrypt(alg, enc))
  .post("/marked", async (request) => html(marked.parse(await request.text())))
  .get("/preact", () => html(render(h("p", { id: "a" }, "1 < 2"))))
  .get("/preact/stream", () => new Response(streamPreact(h("p", null, "streamed"))))
  .get("/react", () => html(renderToString(createElement("p", { className: "a" }, "1 < 2"))))
  .get("/react/stream", async () => {
    const page = createElement("main", null, createElement(Suspense, { fallback: "wait" }, createElement(Late)));
    return new Response(await renderToReadableStream(page));
  })
  .get("/react/release", () => (release("late"), text("released")));
