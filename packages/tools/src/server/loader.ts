// Inserts a stream of documents, several batches at a time, each document once even over a failover.
import { BsonType, Code, Doc, hasCode, MAX_DOCUMENT_BYTES, ObjectId, skipCString, skipValue } from "@sherd/document";
import type { SourceRecord } from "../files/formats.ts";
import { errorOf, type Namespace, type ToolConnection } from "./connection.ts";
import { isPassing, retrying } from "./outage.ts";

const BATCHES_IN_FLIGHT = 4;
const BATCH_DOCUMENTS = 2000;
const BATCH_BYTES = 2 * 1024 * 1024;

/** `code` is the server's, if it refused the document. */
type OnLeftOut = (position: number, problem: string, code?: number) => void;

interface Batch {
  readonly documents: Doc[];
  readonly positions: number[];
  sizeBytes: number;
}

/** The `_id` is made here, so that a repeated insert goes to the shard that knows of the first. */
function encodeWithId(document: Doc): Doc {
  if (document.has("_id")) return document.source === undefined ? document.detach() : document;
  return Doc.fromFields(["_id", ...document.names], [ObjectId.generate(), ...document.values]).detach();
}

/** A server would put the present time in its place. It reads the bytes, so that no value is decoded. */
export function hasEmptyTimestamp({ bson }: Doc): boolean {
  for (let at = 4; bson[at] !== 0; ) {
    const valueAt = skipCString(bson, at + 1);
    if (bson[at] === BsonType.Timestamp && bson.readBigUInt64LE(valueAt) === 0n) return true;
    at = skipValue(bson, bson[at], valueAt);
  }
  return false;
}

export class Loader {
  stored = 0;
  leftOut = 0;
  /** Sent in batches that failed as a whole, so they may or may not be stored. */
  inDoubt = 0;
  readonly #connection: ToolConnection;
  readonly #onLeftOut: OnLeftOut;
  readonly #insertOptions: Doc;
  /** By session. They only grow, over all loads. */
  readonly #txnNumbers: bigint[] = Array(BATCHES_IN_FLIGHT).fill(0n);

  /** A connection can serve only one loader, which numbers the writes of its sessions. */
  constructor(connection: ToolConnection, onLeftOut: OnLeftOut, insertOptions: Doc = Doc.EMPTY) {
    this.#insertOptions = insertOptions;
    this.#connection = connection;
    this.#onLeftOut = onLeftOut;
  }

  /** If it fails, it first waits for the batches under way, so the counts are final. `inOrder` sends one at a time. */
  async load(target: Namespace, records: AsyncIterable<readonly SourceRecord[]>, inOrder = false): Promise<void> {
    const hello = await retrying(() => this.#connection.command("admin", Doc.of({ hello: 1 })));
    // A standalone MongoDB has no retryable writes.
    const canRetry = hello.has("setName") || hello.get("msg") === "isdbgrid";
    const batches = this.#batches(records);
    const sessions = this.#txnNumbers.slice(0, inOrder ? 1 : undefined).map(async (_, session) => {
      for await (const batch of batches) await this.#insert(target, batch, session, canRetry);
    });
    await Promise.allSettled(sessions);
    await Promise.all(sessions);
  }

  #leaveOut(position: number, problem: string, code?: number): void {
    this.leftOut++;
    this.#onLeftOut(position, problem, code);
  }

  async *#batches(records: AsyncIterable<readonly SourceRecord[]>): AsyncGenerator<Batch> {
    let batch: Batch = { documents: [], positions: [], sizeBytes: 0 };
    for await (const some of records) {
      for (const record of some) {
        if ("problem" in record) {
          this.#leaveOut(record.position, record.problem);
          continue;
        }
        const document = encodeWithId(record.document);
        const { sizeBytes } = document;
        if (sizeBytes > MAX_DOCUMENT_BYTES) {
          this.#leaveOut(record.position, `the document has ${sizeBytes} bytes; the limit is ${MAX_DOCUMENT_BYTES}`);
          continue;
        }
        const count = batch.documents.length;
        if (count === BATCH_DOCUMENTS || (count > 0 && batch.sizeBytes + sizeBytes > BATCH_BYTES)) {
          yield batch;
          batch = { documents: [], positions: [], sizeBytes: 0 };
        }
        batch.documents.push(document);
        batch.positions.push(record.position);
        batch.sizeBytes += sizeBytes;
      }
    }
    if (batch.documents.length > 0) yield batch;
  }

  async #insert(target: Namespace, { documents, positions }: Batch, session: number, canRetry: boolean): Promise<void> {
    const txnNumber = canRetry ? ++this.#txnNumbers[session] : undefined;
    // Older servers refuse the option, so it is sent only where it matters.
    const bypassEmptyTsReplacement = documents.some(hasEmptyTimestamp) || undefined;
    const command = Doc.of({
      insert: target.collection,
      documents,
      ordered: false,
      txnNumber,
      bypassEmptyTsReplacement,
      ...Object.fromEntries(this.#insertOptions.entries()),
    });
    const attempt = async (): Promise<Doc[]> => {
      const reply = await this.#connection.command(target.database, command, session);
      const refusals = (reply.get("writeErrors") ?? []) as Doc[];
      const open = refusals.find((each) => isPassing(Number(each.get("code")))) ?? reply.get("writeConcernError");
      if (open instanceof Doc) throw errorOf(open);
      return refusals;
    };
    this.inDoubt += documents.length;
    const refusals = await (canRetry ? retrying(attempt) : attempt()).catch((error) => {
      if (hasCode(error, Code.Unauthorized, Code.InvalidNamespace)) this.inDoubt -= documents.length;
      throw error;
    });
    this.inDoubt -= documents.length;
    this.stored += documents.length - refusals.length;
    for (const refusal of refusals) {
      const { code, message } = errorOf(refusal);
      this.#leaveOut(positions[Number(refusal.get("index"))], message || `refused with code ${code}`, code);
    }
  }
}
