import {
  Binary,
  BsonType,
  BsonWriter,
  Doc,
  readInt32,
  readInt64,
  skipCString,
  skipValue,
  UUID_SUBTYPE,
} from "@sherd/document";
import { readSessionId } from "@sherd/protocol";
import { DELETE_STATEMENT, type Parsed, parseInsert, UPDATE_STATEMENT } from "./statements.ts";

const KINDS = new Map([
  ["insert", { list: "documents", parse: parseInsert }],
  ["update", { list: "updates", parse: (entry: Doc) => UPDATE_STATEMENT.read(entry, "update.updates") as Parsed }],
  ["delete", { list: "deletes", parse: (entry: Doc) => DELETE_STATEMENT.read(entry, "delete.deletes") as Parsed }],
]);
/** A larger command spends its time on its own bytes. */
const MAX_COMMAND_BYTES = 16 * 1024;
/** An array's length, and the type and the name of its first item. */
const LIST_HEAD_BYTES = 7;
const SESSION_BYTES = 16;
/** From the end of the command. */
const TXN_NUMBER_AT = -9;
const SESSION_AT = -37;
const TRAILER = trailerBytes();

/** How a command ends whose last fields are `lsid` and `txnNumber`, with zeros for their values. */
function trailerBytes(): Buffer {
  const writer = new BsonWriter();
  writer.element("lsid", Doc.of({ id: new Binary(UUID_SUBTYPE, Buffer.alloc(SESSION_BYTES)) }));
  writer.element("txnNumber", 0n);
  writer.byte(0);
  return writer.take();
}

function isSame(bytes: Buffer, at: number, other: Buffer, otherAt: number, length: number): boolean {
  for (let i = 0; i < length; i++) if (bytes[at + i] !== other[otherAt + i]) return false;
  return true;
}

/** Whether the bytes before the two ends are the same, but for the session and its number. */
function endsAlike(bytes: Buffer, end: number, other: Buffer, otherEnd: number, length: number): boolean {
  const between = SESSION_AT + SESSION_BYTES;
  return (
    isSame(bytes, end + between, other, otherEnd + between, TXN_NUMBER_AT - between) &&
    isSame(bytes, end - length, other, otherEnd - length, length + SESSION_AT)
  );
}

/**
 * The bytes of a retryable write of one statement, apart from that statement and from the session. Commands in the same
 * envelope have the same options, so those are parsed and authorized once. All bytes given to it are valid BSON.
 */
export class WriteEnvelope {
  readonly parse: (statement: Doc) => Parsed;
  readonly #bytes: Buffer;
  readonly #start: number;
  readonly #end: number;
  /** Up to the list's length, and from the statement's end. */
  readonly #headBytes: number;
  readonly #tailBytes: number;

  /** That of a command whose second field is a list of one document, and whose last are `lsid` and `txnNumber`. */
  static of(command: Doc): WriteEnvelope | undefined {
    const [bytes, start] = [command.source as Buffer, command.offset];
    const size = readInt32(bytes, start);
    if (size > MAX_COMMAND_BYTES || size < TRAILER.length) return undefined;
    if (!endsAlike(bytes, start + size, TRAILER, TRAILER.length, TRAILER.length)) return undefined;
    const { names, values } = command;
    const kind = KINDS.get(names[0]);
    if (kind === undefined || names[1] !== kind.list || !Array.isArray(values[1])) return undefined;
    // Names and sizes together rule out that the trailer's bytes are part of some value.
    const session = values.at(-2);
    if (names.at(-1) !== "txnNumber" || typeof values.at(-1) !== "bigint" || names.at(-2) !== "lsid") return undefined;
    if (!(session instanceof Doc) || session.offset !== start + size - TRAILER.length + 6) return undefined;
    const listElementAt = skipValue(bytes, bytes[start + 4], skipCString(bytes, start + 5));
    const listAt = skipCString(bytes, listElementAt + 1);
    const [statement, second] = values[1];
    if (!(statement instanceof Doc) || second !== undefined || statement.offset !== listAt + LIST_HEAD_BYTES)
      return undefined;
    return new WriteEnvelope(command, kind.parse, listAt - start, statement.sizeBytes);
  }

  private constructor(command: Doc, parse: (statement: Doc) => Parsed, headBytes: number, statementBytes: number) {
    this.parse = parse;
    this.#bytes = command.source as Buffer;
    this.#start = command.offset;
    this.#end = command.offset + command.sizeBytes;
    this.#headBytes = headBytes;
    this.#tailBytes = command.sizeBytes - headBytes - LIST_HEAD_BYTES - statementBytes;
  }

  holds({ source, offset, sizeBytes }: Doc): boolean {
    const bytes = source as Buffer;
    const listAt = offset + this.#headBytes;
    const statementBytes = sizeBytes - this.#headBytes - LIST_HEAD_BYTES - this.#tailBytes;
    return (
      statementBytes > 0 &&
      sizeBytes <= MAX_COMMAND_BYTES &&
      isSame(bytes, offset + 4, this.#bytes, this.#start + 4, this.#headBytes - 4) &&
      readInt32(bytes, listAt) === LIST_HEAD_BYTES + statementBytes + 1 &&
      bytes[listAt + 4] === BsonType.Object &&
      skipCString(bytes, listAt + 5) === listAt + LIST_HEAD_BYTES &&
      readInt32(bytes, listAt + LIST_HEAD_BYTES) === statementBytes &&
      endsAlike(bytes, offset + sizeBytes, this.#bytes, this.#end, this.#tailBytes)
    );
  }

  // These take a command that it holds.

  statementOf({ source, offset }: Doc): Doc {
    return Doc.fromBson(source as Buffer, offset + this.#headBytes + LIST_HEAD_BYTES);
  }

  sessionOf({ source, offset, sizeBytes }: Doc): Buffer {
    return readSessionId(source as Buffer, offset + sizeBytes + SESSION_AT);
  }

  txnNumberOf({ source, offset, sizeBytes }: Doc): bigint {
    return readInt64(source as Buffer, offset + sizeBytes + TXN_NUMBER_AT);
  }
}
