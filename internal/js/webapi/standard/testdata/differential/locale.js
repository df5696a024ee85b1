const english = (value) => value.toLocaleString("en-US");

await cases({
  numbers: () => [48210.5, 0, -0, 1, 999, 1000, -1234567.891, 1e21, 1.5e25, 2 ** 53, NaN, Infinity, -Infinity, Object(1234)].map(english),
  rounding: () => [0.0004, 0.0005, 0.00005, -0.0001, 1.0005, 1.0015, 2.0025, 999.9995, 999999.9999, 0.1 + 0.2, 1 / 3, 5e-324].map(english),
  bigints: () => [0n, 999n, -123n, -123456n, 12345678901234567890123n, Object(1000n)].map(english),
  lists: () => [[1000, 2000.5], new Float64Array([1234.5])].map(english),
  dates: () =>
    [new Date(2024, 0, 5, 0, 7, 9), new Date(1999, 11, 31, 12), new Date(2030, 5, 1, 23, 59, 59), new Date(NaN)]
      .flatMap((date) => [english(date), date.toLocaleDateString("en-US"), date.toLocaleTimeString("en-US")]),
  otherReceiver: () => Number.prototype.toLocaleString.call("1"),
});
