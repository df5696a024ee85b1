// Put ahead of a module that imports CSS, so that it runs with its styles in place.
await new Promise((done) => {
  const link = document.createElement("link");
  link.rel = "stylesheet";
  link.href = "STYLESHEET";
  link.addEventListener("load", done);
  link.addEventListener("error", done);
  document.head.append(link);
});
