// MongoDB's wire messages. Each starts with four int32s: its length, its id, the id it answers, and its opcode.
import {
  type BsonWriter,
  Code,
  Doc,
  MAX_WRITE_BATCH,
  readInt32,
  SherdError,
  type Value,
  validateBson,
  writeInt32,
} from "@sherd/document";
import { crc32c } from "@sherd/storage";

export const WIRE_HEADER_BYTES = 16;

const OP_REPLY = 1;
const OP_QUERY = 2004;
const OP_MSG = 2013;
const CHECKSUM_PRESENT = 1;
const MORE_TO_COME = 2;
const EXHAUST_ALLOWED = 1 << 16;
/** A reader must understand each of the low sixteen flags that is set. */
const UNKNOWN_REQUIRED_FLAGS = 0xffff & ~(CHECKSUM_PRESENT | MORE_TO_COME);
export const HANDSHAKES = ["hello", "isMaster", "ismaster"];
const MAX_SEQUENCES = 16;

/** What is needed to answer a message, even a malformed one. */
export interface Envelope {
  readonly requestId: number;
  readonly legacy: boolean;
  readonly wantsReply: boolean;
  /** The client takes a stream of replies to this one request. */
  readonly allowsExhaust?: boolean;
  /** Its replies are compressed in turn. */
  readonly isCompressed?: boolean;
}

export function malformed(reason: string): SherdError {
  return new SherdError(Code.ProtocolError, `malformed message: ${reason}`);
}

export function readEnvelope(bytes: Buffer, start: number, end: number, isCompressed = false): Envelope {
  const opcode = readInt32(bytes, start + 12);
  const flags =
    opcode === OP_MSG && end >= start + WIRE_HEADER_BYTES + 4 ? readInt32(bytes, start + WIRE_HEADER_BYTES) : 0;
  return {
    requestId: readInt32(bytes, start + 4),
    legacy: opcode === OP_QUERY,
    wantsReply: (flags & MORE_TO_COME) === 0,
    allowsExhaust: (flags & EXHAUST_ALLOWED) !== 0,
    isCompressed,
  };
}

function endOfName(bytes: Buffer, at: number, limit: number): number {
  const end = bytes.indexOf(0, at);
  if (end < 0 || end >= limit) throw malformed("a name has no end");
  return end;
}

function readSequence(bytes: Buffer, start: number, end: number): [string, Value] {
  const nameEnd = endOfName(bytes, start, end);
  const documents: Doc[] = [];
  for (let at = nameEnd + 1; at < end; ) {
    // Five bytes make a document, so a message could otherwise cost ten times its size.
    if (documents.length === MAX_WRITE_BATCH)
      throw new SherdError(Code.InvalidLength, `a document sequence has at most ${MAX_WRITE_BATCH} documents`);
    documents.push(Doc.fromBson(bytes, at));
    at = validateBson(bytes, at, end);
  }
  return [bytes.toString("utf8", start, nameEnd), documents];
}

function readSections(bytes: Buffer, start: number, end: number): Doc {
  let body: Doc | undefined;
  const sequences: [string, Value][] = [];
  for (let at = start; at < end; ) {
    const kind = bytes[at++];
    if (kind === 0 && body === undefined) {
      body = Doc.fromBson(bytes, at);
      at = validateBson(bytes, at, end);
    } else if (kind === 1 && sequences.length < MAX_SEQUENCES) {
      const length = at + 4 <= end ? readInt32(bytes, at) : 0;
      if (length < 5 || at + length > end) throw malformed("a document sequence does not fit");
      sequences.push(readSequence(bytes, at + 4, at + length));
      at += length;
    } else throw malformed(`an unexpected section of kind ${kind}`);
  }
  if (body === undefined) throw malformed("there is no command");
  return sequences.reduce((command, [name, documents]) => command.followedBy([name], [documents]), body);
}

function readMessage(bytes: Buffer, start: number, end: number): Doc {
  const flags = readInt32(bytes, start + WIRE_HEADER_BYTES);
  if (flags & UNKNOWN_REQUIRED_FLAGS) throw malformed("an unknown flag is set");
  const bodyEnd = flags & CHECKSUM_PRESENT ? end - 4 : end;
  if (bodyEnd < end && (crc32c(bytes, start, bodyEnd) | 0) !== readInt32(bytes, bodyEnd))
    throw malformed("the checksum is wrong");
  return readSections(bytes, start + WIRE_HEADER_BYTES + 4, bodyEnd);
}

/** Drivers open with the old OP_QUERY, before they know what the server speaks. */
function readHandshake(bytes: Buffer, start: number, end: number): Doc {
  const nameEnd = endOfName(bytes, start + WIRE_HEADER_BYTES + 4, end);
  const queryAt = nameEnd + 9;
  validateBson(bytes, queryAt, end);
  const query = Doc.fromBson(bytes, queryAt);
  const wrapped = query.get("$query");
  const command = wrapped instanceof Doc ? wrapped : query;
  const [database, collection] = bytes.toString("utf8", start + WIRE_HEADER_BYTES + 4, nameEnd).split(".");
  if (collection !== "$cmd" || !HANDSHAKES.includes(command.names[0])) {
    throw new SherdError(Code.UnsupportedOpQueryCommand, "OP_QUERY serves only the handshake; use a newer driver");
  }
  return command.with("$db", database);
}

/** The validated command of a message, its document sequences as arrays. */
export function readCommand(bytes: Buffer, start: number, end: number): Doc {
  const opcode = readInt32(bytes, start + 12);
  if (opcode !== OP_MSG && opcode !== OP_QUERY) throw malformed(`Sherd does not speak opcode ${opcode}`);
  if (end - start < WIRE_HEADER_BYTES + 4) throw malformed("it has no flags");
  return opcode === OP_MSG ? readMessage(bytes, start, end) : readHandshake(bytes, start, end);
}

let lastReplyId = 0;

/** Gives the reply's id. With `isFollowed`, another reply comes unasked, as the answer to that id. */
export function writeReply(
  writer: BsonWriter,
  { requestId, legacy }: Envelope,
  reply: Doc,
  isFollowed = false,
): number {
  lastReplyId = (lastReplyId + 1) & 0x3fff_ffff;
  writer.reset();
  writer.int32(0);
  writer.int32(lastReplyId);
  writer.int32(requestId);
  writer.int32(legacy ? OP_REPLY : OP_MSG);
  writer.int32(isFollowed ? MORE_TO_COME : 0);
  if (legacy) {
    writer.int64(0n); // cursor
    writer.int32(0); // first position
    writer.int32(1); // documents
  } else writer.byte(0);
  writer.document(reply);
  writeInt32(writer.bytes, 0, writer.length);
  return lastReplyId;
}
