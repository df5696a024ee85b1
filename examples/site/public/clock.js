const time = document.getElementById("time");
const source = document.getElementById("source");

new EventSource("/clock").addEventListener("message", (message) => {
  const tick = JSON.parse(message.data);
  time?.replaceChildren(new Date(tick.time).toLocaleTimeString("en-GB"));
  source?.replaceChildren(`from generation ${tick.generation}`);
});
