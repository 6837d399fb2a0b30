import { checkDepth, Doc, MAX_ENCODED_DEPTH, parseBson } from "@sherd/document";
import { addExtension, type Options, Packr } from "msgpackr";

const DOCUMENT_EXTENSION = 1;

/** It refuses what the reader would, since a reader that fails has lost its place in the message. */
function packDocument(document: Doc): Buffer {
  const encoded = document.source === undefined ? document.detach() : document;
  checkDepth(encoded, MAX_ENCODED_DEPTH);
  return encoded.bson;
}

addExtension({
  Class: Doc as unknown as new () => Doc,
  type: DOCUMENT_EXTENSION,
  pack: packDocument,
  unpack: (bytes: Buffer | Uint8Array): Doc => parseBson(Buffer.from(bytes), MAX_ENCODED_DEPTH),
});

/** A msgpack codec that also carries `Doc`s. */
export function createCodec(options: Options): Packr {
  return new Packr({ int64AsType: "bigint", ...options });
}

const records = createCodec({ useRecords: false, mapsAsObjects: true, copyBuffers: true });

/** The stored form of catalog and state records: plain msgpack maps. */
export function encodeRecord(record: unknown): Buffer {
  return Buffer.from(records.pack(record));
}

export function decodeRecord<T>(bytes: Buffer): T {
  return records.unpack(bytes);
}
