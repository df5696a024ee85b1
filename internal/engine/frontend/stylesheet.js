// This goes ahead of a module that imports CSS, and links that CSS unless the page does. A Web Worker has no page.
((href) => {
  if (typeof document === "undefined" || document.querySelector(`link[href^="${href}"], link[href^="${location.origin}${href}"]`)) return;
  document.head.append(Object.assign(document.createElement("link"), { rel: "stylesheet", href }));
})("STYLESHEET");
