/** The Go half of the package. */
export interface Host {
  write(isError: boolean, text: string): void;
  describeError(error: object): [summary: string, stack: string];
  /** Null while it is pending. */
  promiseState(promise: object): [rejected: boolean, result: unknown] | null;
  /** Null once it is revoked. */
  proxyTarget(proxy: object): object | null;
}
