import { Doc, parseBson } from "@sherd/document";
import { addExtension, type Options, Packr } from "msgpackr";

const DOCUMENT_EXTENSION = 1;

addExtension({
  Class: Doc as unknown as new () => Doc,
  type: DOCUMENT_EXTENSION,
  pack: (document: Doc): Buffer => document.bson,
  unpack: (bytes: Buffer | Uint8Array): Doc => parseBson(Buffer.from(bytes)),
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
