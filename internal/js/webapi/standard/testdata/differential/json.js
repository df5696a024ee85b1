const parse = (text) => {
  try {
    return JSON.parse(text);
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
};

await cases({
  numbers: () => ["1e400", "-1e400", "1e-400", "0.1", "1E+2", "12345678901234567890", "5e-324", "9".repeat(400)].map((text) => `${parse(text)}`),
  zero: () => ["-0", "-1e-400", "0"].map((text) => Object.is(parse(text), -0)),
  nestedOverflow: () => `${parse('{"a":[1e999]}').a}`,
  body: async () => `${await new Response("[1e400, -1e400]").json()}`,
  strings: () => ['"\\ud800"', '"\ud800"', '"\\ud83d\\uDE00"', '"é😀"', '"\\"\\\\\\/\\b\\f\\n\\r\\t\\u0000"', '""'].map((text) => escape(parse(text))),
  keys: () => Object.entries(parse('{"b":1,"2":2,"\\ud800":3,"😀":4,"é":5,"__proto__":6,"b":7,"1":8,"":9}')).map(([key, value]) => [escape(key), value]),
  shapes: () => parse(' \t\r\n[ {} , [ ] , { "a" : [ true , false , null ] } ] '),
  conversion: () => [1, null, true, 2n, [3], { toString: () => "4" }, undefined, {}, NaN, Symbol("s")].map(parse),
  reviver: (log) => JSON.parse('{"a":[1,2],"b":{"c":3}}', function (key, value) {
    log.push([key, Object.keys(this)]);
    return value === 2 ? undefined : typeof value === "number" ? value * 10 : value;
  }),
  reviverThrows: () => JSON.parse("1", () => { throw new RangeError("no"); }),
  noReviver: () => [JSON.parse("1", null), JSON.parse("1", 5), ["1", "2"].map(JSON.parse)],
  function: () => [JSON.parse.name, JSON.parse.length, Object.keys(JSON)],
  deep: () => Array.isArray(parse("[".repeat(20_000) + "]".repeat(20_000))),
  badStructure: () => ["", " ", "{", "[", "[1", "[1,", "[1,]", "[,1]", "[1 2]", "{a:1}", '{"a"}', '{"a":}', '{"a":1', '{"a":1,}', '{"a":1 "b":2}', "1 2", "{}x"].map(parse),
  badWords: () => ["tru", "nul1", "'a'", "\ufeff1", "<!DOCTYPE html><html></html>", "[1, 2, 3, 4, 5, 6, 7, 8, x]", "[1, 2, 3, 4, x, 5, 6, 7, 8, 9]"].map(parse),
  badNumbers: () => ["01", "-", "-a", "1.", ".5", "+1", "1e", "1e+", "0x1"].map(parse),
  badStrings: () => ['"a', '"\n"', '"\\x"', '"\\u12"', '"\\u12g4"', '"\\'].map(parse),
});
