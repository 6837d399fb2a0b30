import { writeInt32 } from "@sherd/document";
import { UUID } from "bson";
import { encodeCommand } from "./encode.ts";

/** Numbers the writes of one caller at a time. */
export class Session {
  readonly #fields = Buffer.from(encodeCommand({ lsid: { id: new UUID() }, txnNumber: 0n }).subarray(4, -1));
  #txnNumber = 0;

  /** The elements `lsid` and `txnNumber` for the next write. The following call overwrites them. */
  next(): Buffer {
    const fields = this.#fields;
    const txnNumber = ++this.#txnNumber;
    writeInt32(fields, fields.length - 8, txnNumber);
    writeInt32(fields, fields.length - 4, txnNumber / 2 ** 32);
    return fields;
  }
}
