/** Binary data to and from text and numbers. Each gives nothing for an input that has no such form. */
import { isUtf8 } from "node:buffer";
import { Binary, Double, UUID_SUBTYPE, type Value } from "@sherd/document";

export const BINARY_FORMATS = ["auto", "base64", "base64url", "hex", "utf8", "uuid"] as const;
export type BinaryFormat = (typeof BINARY_FORMATS)[number];
export type ByteOrder = "little" | "big";

const IS_WELL_FORMED = {
  base64: (text: string): boolean => text.length % 4 === 0 && /^[\dA-Za-z+/]*={0,2}$/.test(text),
  base64url: (text: string): boolean =>
    /^[\w-]*={0,2}$/.test(text) && (text.endsWith("=") ? text.length % 4 === 0 : text.length % 4 !== 1),
  hex: (text: string): boolean => text.length % 2 === 0 && /^[\da-f]*$/i.test(text),
  utf8: (): boolean => true,
};

/** The uuid format and the UUID subtype go only with each other. */
export function binaryOfText(text: string, format: BinaryFormat, subtype: number): Binary | undefined {
  if (format === "auto" || (format === "uuid") !== (subtype === UUID_SUBTYPE)) return undefined;
  if (format !== "uuid")
    return IS_WELL_FORMED[format](text) ? Binary.of(subtype, Buffer.from(text, format)) : undefined;
  return Binary.fromUuid(text);
}

export function textOfBinary({ bytes, isUuid }: Binary, format: BinaryFormat): string | undefined {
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
  return Binary.of(subtype, order === "big" ? bytes.reverse() : bytes);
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
