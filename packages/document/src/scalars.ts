import { randomBytes } from "node:crypto";
import { BsonType } from "./bson-type.ts";
import type { Doc } from "./doc.ts";

/** A plain `number` is always an int32, so doubles are boxed. */
export class Double {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }

  get type(): BsonType.Double {
    return BsonType.Double;
  }
}

/** Milliseconds since the epoch, over the whole int64 range. */
export class BsonDate {
  readonly ms: bigint;

  constructor(ms: bigint) {
    this.ms = ms;
  }

  get type(): BsonType.Date {
    return BsonType.Date;
  }

  static of(ms: number): BsonDate {
    return new BsonDate(BigInt(ms));
  }
}

const PROCESS_ID = randomBytes(5);
let objectIdCounter = randomBytes(3).readUIntBE(0, 3);

export class ObjectId {
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get type(): BsonType.ObjectId {
    return BsonType.ObjectId;
  }

  /** Nothing unless the text is 24 hexadecimal digits. */
  static fromHex(text: string): ObjectId | undefined {
    return /^[\da-f]{24}$/i.test(text) ? new ObjectId(Buffer.from(text, "hex")) : undefined;
  }

  static generate(): ObjectId {
    const bytes = Buffer.allocUnsafe(12);
    objectIdCounter = (objectIdCounter + 1) & 0xffffff;
    bytes.writeUInt32BE(Math.floor(Date.now() / 1000), 0);
    for (let i = 0; i < 5; i++) bytes[4 + i] = PROCESS_ID[i];
    bytes.writeUIntBE(objectIdCounter, 9, 3);
    return new ObjectId(bytes);
  }

  toString(): string {
    return this.bytes.toString("hex");
  }
}

export const UUID_SUBTYPE = 4;
/** The deprecated subtype whose bytes begin with their own length. */
export const OLD_BINARY_SUBTYPE = 2;

export class Binary {
  readonly subtype: number;
  readonly bytes: Buffer;

  constructor(subtype: number, bytes: Buffer) {
    this.subtype = subtype;
    this.bytes = bytes;
  }

  get type(): BsonType.Binary {
    return BsonType.Binary;
  }

  /** Puts the length before the payload if the subtype needs that. */
  static of(subtype: number, payload: Buffer): Binary {
    if (subtype !== OLD_BINARY_SUBTYPE) return new Binary(subtype, payload);
    const length = Buffer.alloc(4);
    length.writeInt32LE(payload.length);
    return new Binary(subtype, Buffer.concat([length, payload]));
  }

  /** Nothing unless the text is a UUID with its four hyphens. */
  static fromUuid(text: string): Binary | undefined {
    if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)) return undefined;
    return new Binary(UUID_SUBTYPE, uuidBytes(text));
  }

  get isUuid(): boolean {
    return this.subtype === UUID_SUBTYPE && this.bytes.length === 16;
  }
}

export class Regex {
  readonly pattern: string;
  readonly flags: string;

  constructor(pattern: string, flags: string) {
    this.pattern = pattern;
    this.flags = flags;
  }

  get type(): BsonType.Regex {
    return BsonType.Regex;
  }
}

/** Both parts are unsigned 32-bit integers. */
export class Timestamp {
  readonly seconds: number;
  readonly increment: number;

  constructor(seconds: number, increment: number) {
    this.seconds = seconds;
    this.increment = increment;
  }

  get type(): BsonType.Timestamp {
    return BsonType.Timestamp;
  }

  static #last = new Timestamp(0, 0);

  /** The present second, and later than any that this thread has generated. */
  static generate(): Timestamp {
    const [seconds, last] = [Math.floor(Date.now() / 1000), Timestamp.#last];
    Timestamp.#last =
      seconds > last.seconds ? new Timestamp(seconds, 1) : new Timestamp(last.seconds, last.increment + 1);
    return Timestamp.#last;
  }
}

export class BsonSymbol {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  get type(): BsonType.Symbol {
    return BsonType.Symbol;
  }
}

export class JavaScript {
  readonly code: string;

  constructor(code: string) {
    this.code = code;
  }

  get type(): BsonType.JavaScript {
    return BsonType.JavaScript;
  }
}

export class JavaScriptWithScope {
  readonly code: string;
  readonly scope: Doc;

  constructor(code: string, scope: Doc) {
    this.code = code;
    this.scope = scope;
  }

  get type(): BsonType.JavaScriptWithScope {
    return BsonType.JavaScriptWithScope;
  }
}

export class DbPointer {
  readonly namespace: string;
  readonly id: ObjectId;

  constructor(namespace: string, id: ObjectId) {
    this.namespace = namespace;
    this.id = id;
  }

  get type(): BsonType.DbPointer {
    return BsonType.DbPointer;
  }
}

type MarkerType = BsonType.MinKey | BsonType.MaxKey | BsonType.Undefined;

/** A type with one value. Test for the three by identity. */
export class Marker {
  readonly type: MarkerType;

  constructor(type: MarkerType) {
    this.type = type;
  }
}

export const MIN_KEY = new Marker(BsonType.MinKey);
export const MAX_KEY = new Marker(BsonType.MaxKey);
/** The deprecated BSON type. A missing field is the language's own `undefined`. */
export const UNDEFINED = new Marker(BsonType.Undefined);

/** The 16 bytes of a UUID that is known to be well formed. */
export function uuidBytes(text: string): Buffer {
  return Buffer.from(text.replaceAll("-", ""), "hex");
}
