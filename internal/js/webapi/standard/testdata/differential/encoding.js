const decode = (label, list, options) => escape(new TextDecoder(label, options).decode(new Uint8Array(list)));
const byByte = (label, list) => {
  const decoder = new TextDecoder(label);
  return [...list.map((byte) => decoder.decode(new Uint8Array([byte]), { stream: true })), decoder.decode()].join("|");
};
await cases({
  encode: () => [bytes("aé€😀\ud800"), bytes(), bytes(null)],
  encodeInto: () => {
    const into = new Uint8Array(6);
    return [new TextEncoder().encodeInto("a😀é", into), into];
  },
  malformed: () => [[0xff], [0xe2, 0x82], [0xe2, 0x82, 0x41], [0xed, 0xa0, 0x80], [0xf0, 0x9f, 0x98], [0xc0, 0x80]].map((b) => decode("utf-8", b)),
  bom: () => [decode("utf8", [0xef, 0xbb, 0xbf, 0x41]), decode("utf8", [0xef, 0xbb, 0xbf, 0x41], { ignoreBOM: true })],
  fatal: () => decode("utf-8", [0xff], { fatal: true }),
  realReplacement: () => [decode("utf-8", [0xef, 0xbf, 0xbd], { fatal: true }), decode("utf-16le", [0xfd, 0xff], { fatal: true })],
  streamed: () => [byByte("utf-8", [0xef, 0xbb, 0xbf, ...bytes("a😀"), 0xe2]), byByte("utf-16le", [0xff, 0xfe, 0x3d, 0xd8, 0, 0xde, 0x41])],
  utf16: () => [decode("utf-16be", [0, 0x41, 0xd8, 0x3d, 0, 0x42]), decode("utf-16", [0, 0xdc])],
  legacy: () => [decode("latin1", [0xe9]), decode("koi8-r", [0xc1]), byByte("shift_jis", [0x82, 0xa0])],
  names: () => [" UTF8 ", "ascii", "utf-16", "sjis"].map((label) => new TextDecoder(label).encoding),
  unknown: () => new TextDecoder("nope"),
  views: () => [new DataView(bytes("abc").buffer, 1), bytes("abc").subarray(1, 2), bytes("abc").buffer].map((v) => new TextDecoder().decode(v)),
  notBytes: () => new TextDecoder().decode("abc"),
  base64: () => [btoa("aÿ"), btoa(""), atob(" Y f8 "), atob("YQ=="), atob("YQ")],
  wide: () => btoa("€"),
  badBase64: () => Promise.all(["Y", "YQ=", "Y-==", "Y=Q="].map((text) => outcome((async () => atob(text))()))),
  encoderStream: () => drain(ReadableStream.from(["a\ud83d", "\ude00", "", "\ud83d"]).pipeThrough(new TextEncoderStream())),
  decoderStream: () => drain(ReadableStream.from([[0xe2], [0x82, 0xac], [0xe2]].map((b) => new Uint8Array(b))).pipeThrough(new TextDecoderStream())),
});
