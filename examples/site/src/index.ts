import { clock } from "./clock.ts";
import type { Env } from "./env.ts";
import { guestbook, sign } from "./pages/guestbook.ts";
import { home } from "./pages/home.ts";
import { notFound } from "./pages/layout.ts";
import { slow } from "./slow.ts";

type Route = (request: Request, env: Env) => Response | Promise<Response>;

const routes: Record<string, Route> = {
  "GET /": home,
  "GET /guestbook": guestbook,
  "POST /guestbook": sign,
  "GET /slow": slow,
  "GET /clock": clock,
};

export default {
  fetch(request: Request, env: Env): Response | Promise<Response> {
    const method = request.method === "HEAD" ? "GET" : request.method;
    const route = routes[`${method} ${new URL(request.url).pathname}`] ?? notFound;
    return route(request, env);
  },
};
