for (const [part, cases] of Object.entries(data).filter(([key]) => key !== "comment")) {
  for (const c of cases) {
    check([c.href, part, c.new_value], () => {
      const url = new URL(c.href);
      url[part] = c.new_value;
      return Object.entries(c.expected).every(([key, value]) => url[key] === value);
    });
  }
}
