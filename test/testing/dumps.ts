// Dumps in mongodump's formats, for tests that run without MongoDB's tools.
import { Doc, formatJson } from "@sherd/document";
import { Crc64 } from "../../packages/tools/src/dump/crc64.ts";

const END_OF_BLOCK = Buffer.from([255, 255, 255, 255]);

function block(header: Doc, documents: readonly Doc[]): Buffer {
  return Buffer.concat([header.bson, ...documents.map(({ bson }) => bson), END_OF_BLOCK]);
}

/** Each collection is `{db, collection, metadata, documents}`. Their documents take turns, one to a block. */
export function archiveOf(collections): Buffer {
  const entries = collections.map(({ db, collection, metadata }) =>
    Doc.of({ db, collection, metadata: metadata ? formatJson(metadata, "canonical") : "" }),
  );
  const blocks = [Buffer.from([0x6d, 0xe2, 0x99, 0x81]), block(Doc.of({ version: "0.1" }), entries)];
  for (let turn = 0; collections.some(({ documents }) => turn < documents.length); turn++)
    for (const { db, collection, documents } of collections)
      if (turn < documents.length)
        blocks.push(block(Doc.of({ db, collection, EOF: false, CRC: 0n }), [documents[turn]]));
  for (const { db, collection, documents } of collections) {
    const checksum = new Crc64();
    for (const { bson } of documents) checksum.update(bson);
    blocks.push(block(Doc.of({ db, collection, EOF: true, CRC: checksum.value }), []));
  }
  return Buffer.concat(blocks);
}
