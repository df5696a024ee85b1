import { html, type Markup } from "../html.ts";

export function page(title: string, content: Markup, status = 200): Response {
  const document = html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${title} · watchd example</title>
  <link rel="icon" href="/logo.svg">
  <link rel="stylesheet" href="/style.css">
</head>
<body>
  <nav>
    <a class="brand" href="/"><img src="/logo.svg" alt="" width="26" height="26"> watchd example</a>
    <a href="/guestbook">Guestbook</a>
    <a href="/_watchd/" target="watchd">Dashboard</a>
  </nav>
  <main>${content}</main>
</body>
</html>`;
  return new Response(document.text, { status, headers: { "content-type": "text/html; charset=utf-8" } });
}

export function notFound(request: Request): Response {
  const content = html`<h1>Nothing here yet.</h1>
    <p class="lead">Add a route for <code>${new URL(request.url).pathname}</code> to <code>src/index.ts</code>, and this page turns into it.</p>`;
  return page("Not found", content, 404);
}
