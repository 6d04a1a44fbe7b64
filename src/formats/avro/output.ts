import { viewOf } from '../../codec/bytes.js';

let encoder: TextEncoder | undefined;

/** Writes Avro's binary encoding into a buffer that grows. */
export class Output {
  length = 0;
  private bytes = new Uint8Array(1024);
  private view = viewOf(this.bytes);

  /** What was written, valid until the next write. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  long(value: number | bigint): void {
    this.reserve(10);
    const { bytes } = this;
    const number = Number(value);
    if (Math.abs(number) < 2 ** 52) {
      let rest = number < 0 ? -2 * number - 1 : 2 * number;
      for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[this.length++] = rest | 128;
      bytes[this.length++] = rest;
      return;
    }
    let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
    for (; rest >= 128n; rest >>= 7n) bytes[this.length++] = Number(rest & 127n) | 128;
    bytes[this.length++] = Number(rest);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  float(value: number): void {
    this.reserve(4);
    this.view.setFloat32(this.length, value, true);
    this.length += 4;
  }

  double(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  fixed(value: Uint8Array): void {
    this.reserve(value.length);
    this.bytes.set(value, this.length);
    this.length += value.length;
  }

  span(value: Uint8Array): void {
    this.long(value.length);
    this.fixed(value);
  }

  string(value: string): void {
    // Short ASCII takes one byte for its length and one for each character, and no call to the encoder.
    if (value.length < 64) {
      this.reserve(64);
      const { bytes, length } = this;
      let seen = 0;
      for (let i = 0; i < value.length; i++) {
        const unit = value.charCodeAt(i);
        bytes[length + 1 + i] = unit;
        seen |= unit;
      }
      if (seen < 128) {
        bytes[length] = value.length * 2;
        this.length += value.length + 1;
        return;
      }
    }
    encoder ??= new TextEncoder();
    this.span(encoder.encode(value));
  }

  private reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const grown = new Uint8Array(Math.max(this.length + count, this.bytes.length * 2));
    grown.set(this.bytes);
    this.bytes = grown;
    this.view = viewOf(grown);
  }
}
