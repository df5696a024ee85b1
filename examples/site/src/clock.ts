import type { Env } from "./env.ts";

const endings = new Set<() => void>();

// A stream that never ended would hold its generation until the deadline.
// The browser connects again, and reaches the new one.
import.meta.hot?.on("unloading", () => endings.forEach((end) => end()));

/** An event stream with the time, once a second. */
export function clock(_request: Request, env: Env): Response {
  const encoder = new TextEncoder();
  let timer: number;
  let end: () => void;

  function stop(): void {
    clearInterval(timer);
    endings.delete(end);
  }

  const stream = new ReadableStream<Uint8Array>({
    start(controller) {
      const tick = () => {
        const data = JSON.stringify({ time: Date.now(), generation: env.WATCHD_GENERATION });
        controller.enqueue(encoder.encode(`retry: 250\ndata: ${data}\n\n`));
      };
      end = () => {
        stop();
        controller.close();
      };
      endings.add(end);
      timer = setInterval(tick, 1000);
      tick();
    },
    cancel: stop,
  });
  return new Response(stream, { headers: { "content-type": "text/event-stream", "cache-control": "no-store" } });
}
