import devServer from "@hono/vite-dev-server"

export default { plugins: [devServer({ entry: "src/index.ts" })], cacheDir: ".vite" }
