// Session storage, which a browser may forbid or find full. The client works without it.

export function put(key: string, value: unknown): void {
  try {
    sessionStorage.setItem(`watchd:${key}`, JSON.stringify(value));
  } catch {
    // The value is lost with the page.
  }
}

export function get<T>(key: string): T | undefined {
  try {
    return (JSON.parse(sessionStorage.getItem(`watchd:${key}`) ?? "null") as T | null) ?? undefined;
  } catch {
    return undefined;
  }
}

export function take<T>(key: string): T | undefined {
  const value = get<T>(key);
  if (value !== undefined) sessionStorage.removeItem(`watchd:${key}`);
  return value;
}
