import { a } from "./a"
import { b } from "./lib/deep/b"

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

export default {
  async fetch(request: Request): Promise<Response> {
    const url = new URL(request.url)
    if (url.pathname === "/events") {
      const body = new ReadableStream({ start: (c) => c.enqueue(new TextEncoder().encode("data: open\n\n")) })
      return new Response(body, { headers: { "content-type": "text/event-stream" } })
    }
    if (url.pathname === "/work") {
      console.log(`ran ${url.searchParams.get("id")};`)
      await request.text()
      await pause(3)
    }
    return new Response(`${a} ${b}`)
  },
}
