import type { Env } from "./env.ts";
import { headline } from "./greeting.ts";

const defaultSeconds = 8;

/** Answers after ?seconds=N. A save in the meantime does not disturb it: it finishes on the old code. */
export async function slow(request: Request, env: Env): Promise<Response> {
  const seconds = Number(new URL(request.url).searchParams.get("seconds") ?? defaultSeconds);
  if (!(seconds >= 0 && seconds <= 60)) return new Response("seconds must be from 0 to 60\n", { status: 400 });
  await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
  return new Response(`Generation ${env.WATCHD_GENERATION} answered after ${seconds} s. Its headline is: ${headline}\n`);
}
