/** Where a JSON value lies in a file: its first byte, and the byte after its last. */
export type Span = [start: number, end: number];

const [QUOTE, COMMA, COLON, BACKSLASH] = [0x22, 0x2c, 0x3a, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const BYTE_ORDER_MARK = Buffer.from([0xef, 0xbb, 0xbf]);

/**
 * Walks a JSON document one member at a time, so that a large file is never one string or one tree in memory.
 * Every byte is checked: the punctuation here, and each value by `JSON.parse`. A fault throws a `SyntaxError`.
 */
export class JsonWalker {
  private at: number;

  constructor(private readonly bytes: Buffer) {
    this.at = bytes.subarray(0, 3).equals(BYTE_ORDER_MARK) ? 3 : 0;
  }

  /** Enters the next value, an object. `visit` must consume each member's value with `members` or `value`. */
  members(visit: (key: string) => void): void {
    this.expect(OPEN_OBJECT);
    if (this.accept(CLOSE_OBJECT)) return;
    do {
      if (this.peek() !== QUOTE) throw this.fault();
      const key = this.value<string>().value;
      this.expect(COLON);
      visit(key);
    } while (this.accept(COMMA));
    this.expect(CLOSE_OBJECT);
  }

  /** Parses the next value whole. */
  value<T>(): { value: T; span: Span } {
    const first = this.peek();
    const start = this.at;
    if (first === QUOTE) this.at = this.endOfString(start);
    else if (first === OPEN_OBJECT || first === OPEN_ARRAY) this.at = this.endOfContainer(start);
    else while (/[\w.+-]/.test(String.fromCharCode(this.bytes[this.at] ?? 0))) this.at++;
    return { value: JSON.parse(this.bytes.toString("utf8", start, this.at)) as T, span: [start, this.at] };
  }

  expectEnd(): void {
    if (this.peek() !== undefined) throw this.fault();
  }

  private endOfContainer(start: number): number {
    const { bytes } = this;
    let depth = 0;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) at = this.endOfString(at) - 1;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --depth === 0) return at + 1;
    }
    throw this.fault();
  }

  private endOfString(start: number): number {
    const { bytes } = this;
    for (let at = start + 1; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) return at + 1;
      if (byte === BACKSLASH) at++;
    }
    throw this.fault();
  }

  private peek(): number | undefined {
    let byte = this.bytes[this.at];
    while (byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09) byte = this.bytes[++this.at];
    return byte;
  }

  private accept(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  private expect(byte: number): void {
    if (!this.accept(byte)) throw this.fault();
  }

  private fault(): SyntaxError {
    return new SyntaxError(`Invalid JSON after byte ${this.at}`);
  }
}
