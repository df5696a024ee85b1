const parts = ["href", "origin", "protocol", "username", "password", "host", "hostname", "port", "pathname", "search", "hash"];

for (const c of data.filter((item) => typeof item === "object")) {
  check([c.input, c.base], () => {
    const url = URL.parse(c.input, c.base ?? undefined);
    if (c.failure) return url === null;
    return [...parts, "searchParams"].every((part) => !(part in c) || `${url[part]}` === c[part]);
  });
}
