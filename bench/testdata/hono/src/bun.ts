import app from "./index"

// Bun would listen on every interface.
export default { fetch: app.fetch, hostname: "127.0.0.1" }
