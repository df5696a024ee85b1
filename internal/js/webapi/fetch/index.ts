import { Headers } from "./headers.ts";
import type { Host } from "./host.ts";
import { receive, Request } from "./request.ts";
import { Response, unpack } from "./response.ts";
import { fetchVia } from "./send.ts";

declare const host: Host;

provide({ Headers, Request, Response, fetch: fetchVia(host.network), fetchVia, receive, unpack });
