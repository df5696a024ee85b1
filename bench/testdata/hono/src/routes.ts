import type { Hono } from "hono"

export function mount(_app: Hono): void {}
