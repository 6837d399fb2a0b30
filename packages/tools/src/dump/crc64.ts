// CRC-64/XZ, the checksum in mongodump's archives. Node has none. It is kept in two halves, as bigints would be slow.
const REVERSED_POLYNOMIAL = 0xc96c_5795_d787_0f42n;
const [LOW, HIGH] = [new Int32Array(256), new Int32Array(256)];

for (let byte = 0; byte < 256; byte++) {
  let entry = BigInt(byte);
  for (let bit = 0; bit < 8; bit++) entry = entry & 1n ? (entry >> 1n) ^ REVERSED_POLYNOMIAL : entry >> 1n;
  [LOW[byte], HIGH[byte]] = [Number(entry & 0xffff_ffffn), Number(entry >> 32n)];
}

export class Crc64 {
  #low = -1;
  #high = -1;

  update(bytes: Uint8Array): void {
    let low = this.#low;
    let high = this.#high;
    for (let at = 0; at < bytes.length; at++) {
      const index = (low ^ bytes[at]) & 0xff;
      low = LOW[index] ^ ((low >>> 8) | (high << 24));
      high = HIGH[index] ^ (high >>> 8);
    }
    this.#low = low;
    this.#high = high;
  }

  /** As a signed integer, which is how BSON holds it. */
  get value(): bigint {
    return (BigInt(~this.#high) << 32n) | BigInt(~this.#low >>> 0);
  }
}
