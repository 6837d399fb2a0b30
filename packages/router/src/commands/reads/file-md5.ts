import { createHash } from "node:crypto";
import { Binary, Code, Doc, describe, equals, field, OLD_BINARY_SUBTYPE, SherdError } from "@sherd/document";
import { defineCommand } from "../../execution/operations/command.ts";
import { readBatches } from "../../execution/operations/own-reads.ts";

const CHUNKS_OUT_OF_ORDER = 10040;
/** The old subtype repeats its length in front of the bytes. */
const INNER_LENGTH_BYTES = 4;

/** The checksum of a GridFS file, with which older clients close an upload. */
export const FILE_MD5 = defineCommand({
  name: "filemd5",
  // Its own `find` checks the collection of chunks.
  access: "authenticated",
  fields: { root: field.string },
  async run(operation) {
    const { body, args, database } = operation;
    const filter = Doc.of({ files_id: Doc.of({ $eq: body.values[0] }) });
    const find = Doc.of({ find: `${args.root || "fs"}.chunks`, filter, sort: Doc.of({ files_id: 1, n: 1 }) });
    const hash = createHash("md5");
    let numChunks = 0;
    for await (const chunks of readBatches(operation, database, find)) {
      for (const chunk of chunks) {
        const [n = null, data] = [chunk.get("n"), chunk.get("data")];
        if (!equals(n, numChunks))
          throw new SherdError(
            CHUNKS_OUT_OF_ORDER,
            `chunks out of order: ${describe(n)} is where ${numChunks} belongs`,
          );
        if (!(data instanceof Binary)) throw new SherdError(Code.TypeMismatch, `chunk ${numChunks} has no binary data`);
        hash.update(data.subtype === OLD_BINARY_SUBTYPE ? data.bytes.subarray(INNER_LENGTH_BYTES) : data.bytes);
        numChunks++;
      }
    }
    return Doc.of({ numChunks, md5: hash.digest("hex") });
  },
});
