import type { Env } from "../env.ts";
import { html } from "../html.ts";
import { state } from "../state.ts";
import { page } from "./layout.ts";

const maxNotes = 50;
const maxLength = 200;

export function guestbook(): Response {
  const notes = state.notes.map(({ text, generation }) => html`<li>${text} <small>generation ${generation}</small></li>`);
  return page(
    "Guestbook",
    html`<h1>Guestbook</h1>
    <p class="lead">Type half a note, then save any file. The notes, your text and the cursor all stay.</p>
    <form method="post">
      <input name="text" aria-label="Your note" placeholder="Leave a note" maxlength="${maxLength}" autocomplete="off" required>
      <button class="button">Sign</button>
    </form>
    <ul class="notes">${notes}</ul>`,
  );
}

export async function sign(request: Request, env: Env): Promise<Response> {
  const text = new URLSearchParams(await request.text()).get("text")?.trim().slice(0, maxLength);
  if (text) state.notes = [{ text, generation: env.WATCHD_GENERATION }, ...state.notes].slice(0, maxNotes);
  return new Response(null, { status: 303, headers: { location: "/guestbook" } });
}
