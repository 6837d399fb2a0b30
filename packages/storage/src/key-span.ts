import { copyBytes } from "@sherd/document";

/** The keys from `start`, included, up to `end`, excluded. */
export interface KeySpan {
  readonly start: Buffer;
  readonly end: Buffer;
}

/** Every key of a store. No key begins with the byte 0xff. */
export const ALL_KEYS: KeySpan = { start: Buffer.alloc(0), end: Buffer.from([0xff]) };

/** The smallest key that sorts after `bytes[start, end)`. */
export function keyAfter(bytes: Buffer, start = 0, end = bytes.length): Buffer {
  const key = Buffer.allocUnsafe(end - start + 1);
  copyBytes(bytes, start, end, key, 0);
  key[end - start] = 0;
  return key;
}

/** All keys that begin with `prefix`, which needs a byte other than 0xff. */
export function prefixSpan(prefix: Buffer): KeySpan {
  let length = prefix.length;
  while (length > 0 && prefix[length - 1] === 0xff) length--;
  if (length === 0) throw new RangeError("No key sorts after every key with this prefix");
  const end = Buffer.allocUnsafe(length);
  for (let i = 0; i < length; i++) end[i] = prefix[i];
  end[length - 1]++;
  return { start: prefix, end };
}
