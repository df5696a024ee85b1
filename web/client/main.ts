const script = document.currentScript as HTMLScriptElement;
const socket = new WebSocket(new URL("ws", script.src).href.replace(/^http/, "ws"));
socket.addEventListener("message", (message: MessageEvent<string>) => {
  if (JSON.parse(message.data).type === "reload") location.reload();
});
