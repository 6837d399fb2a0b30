/** Binary data to and from text and numbers. Each gives nothing for an input that has no such form. */
import { isUtf8 } from "node:buffer";
import { Binary, Double, OLD_BINARY_SUBTYPE, UUID_SUBTYPE, type Value } from "@sherd/document";

export const BINARY_FORMATS = ["auto", "base64", "base64url", "hex", "utf8", "uuid"] as const;
export type BinaryFormat = (typeof BINARY_FORMATS)[number];
export type ByteOrder = "little" | "big";

const UUID_BYTES = 16;
const UUID_TEXT = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

const IS_WELL_FORMED = {
  base64: (text: string): boolean => text.length % 4 === 0 && /^[\dA-Za-z+/]*={0,2}$/.test(text),
  base64url: (text: string): boolean =>
    /^[\w-]*={0,2}$/.test(text) && (text.endsWith("=") ? text.length % 4 === 0 : text.length % 4 !== 1),
  hex: (text: string): boolean => text.length % 2 === 0 && /^[\da-f]*$/i.test(text),
  utf8: (): boolean => true,
};

/** Bytes of the old subtype are no valid BSON unless they begin with their length. */
function binaryOfBytes(subtype: number, bytes: Buffer): Binary {
  if (subtype !== OLD_BINARY_SUBTYPE) return new Binary(subtype, bytes);
  const length = Buffer.alloc(4);
  length.writeInt32LE(bytes.length);
  return new Binary(subtype, Buffer.concat([length, bytes]));
}

/** The uuid format and the UUID subtype go only with each other. */
export function binaryOfText(text: string, format: BinaryFormat, subtype: number): Binary | undefined {
  if (format === "auto" || (format === "uuid") !== (subtype === UUID_SUBTYPE)) return undefined;
  if (format !== "uuid")
    return IS_WELL_FORMED[format](text) ? binaryOfBytes(subtype, Buffer.from(text, format)) : undefined;
  return UUID_TEXT.test(text) ? new Binary(subtype, Buffer.from(text.replaceAll("-", ""), "hex")) : undefined;
}

export function textOfBinary({ subtype, bytes }: Binary, format: BinaryFormat): string | undefined {
  const isUuid = subtype === UUID_SUBTYPE && bytes.length === UUID_BYTES;
  switch (format) {
    case "auto":
    case "uuid":
      if (isUuid) return bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
      return format === "auto" ? bytes.toString("base64") : undefined;
    case "hex":
      return bytes.toString("hex").toUpperCase();
    case "utf8":
      return isUtf8(bytes) ? bytes.toString() : undefined;
    default:
      return bytes.toString(format);
  }
}

export function binaryOfNumber(value: Value, order: ByteOrder, subtype: number): Binary | undefined {
  const bytes = Buffer.alloc(typeof value === "number" ? 4 : 8);
  if (typeof value === "number") bytes.writeInt32LE(value);
  else if (typeof value === "bigint") bytes.writeBigInt64LE(value);
  else if (value instanceof Double) bytes.writeDoubleLE(value.value);
  else return undefined;
  return binaryOfBytes(subtype, order === "big" ? bytes.reverse() : bytes);
}

/** A signed integer of 1, 2, 4 or 8 bytes, up to `maxBytes`. */
export function integerOfBinary({ bytes }: Binary, order: ByteOrder, maxBytes: number): bigint | undefined {
  const { length } = bytes;
  if (length > maxBytes || ![1, 2, 4, 8].includes(length)) return undefined;
  if (length === 8) return order === "big" ? bytes.readBigInt64BE() : bytes.readBigInt64LE();
  return BigInt(order === "big" ? bytes.readIntBE(0, length) : bytes.readIntLE(0, length));
}

export function doubleOfBinary({ bytes }: Binary, order: ByteOrder): number | undefined {
  if (bytes.length === 4) return order === "big" ? bytes.readFloatBE() : bytes.readFloatLE();
  if (bytes.length === 8) return order === "big" ? bytes.readDoubleBE() : bytes.readDoubleLE();
  return undefined;
}
