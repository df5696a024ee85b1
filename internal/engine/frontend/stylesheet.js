// Put ahead of a module that imports CSS, for a page that has no link to it. A worker has no page.
((href) => {
  if (typeof document === "undefined" || document.querySelector(`link[href^="${href}"], link[href^="${location.origin}${href}"]`)) return;
  document.head.append(Object.assign(document.createElement("link"), { rel: "stylesheet", href }));
})("STYLESHEET");
