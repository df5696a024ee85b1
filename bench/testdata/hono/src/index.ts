import { Hono } from "hono"
import { z } from "zod"
import { mount } from "./routes"
import { word } from "./word"

const query = z.object({ name: z.string().min(1).default("world") })

const app = new Hono()
app.get("/", (c) => c.json({ word, name: query.parse(c.req.query()).name }))
app.post("/echo", (c) => new Response(c.req.raw.body))
mount(app)

export default app
