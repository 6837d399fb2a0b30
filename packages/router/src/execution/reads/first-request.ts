// Most finds go to one shard and end with its first reply. So a find sends that request before it makes what a longer
// read needs (a `Reading`, a scattering, a cursor), and makes those only if the reply does not settle it.
import { type Doc, MAX_DOCUMENT_BYTES, splitDocuments } from "@sherd/document";
import { ALL_RANGES, FROM_PRIMARY, type ReadReply, type ReadRequest } from "@sherd/protocol";
import { parseFilter } from "@sherd/query";
import type { SetClient } from "@sherd/transport";
import { targetRanges } from "../../routing/targeting.ts";
import { Later } from "../operations/later.ts";
import type { Operation } from "../operations/operation.ts";
import { singleBatchReply } from "./cursor-replies.ts";
import type { FindArguments } from "./find-arguments.ts";
import { contextOf, freshnessOf } from "./reading.ts";
import type { BegunRead } from "./scatter.ts";
import { newReadId } from "./shard-read.ts";
import { type SharedRead, sharedReads } from "./shared-reads.ts";
import { knownCollection } from "./source.ts";

/** Leaves room in a reply for the positions of the documents in their array. */
const MAX_SINGLE_BATCH_BYTES = MAX_DOCUMENT_BYTES / 4;

/** Does the rest of a find. */
export type GoOn = (operation: Operation, namespace: string, args: FindArguments, begun?: BegunRead) => Promise<Doc>;

/** How many documents to ask a shard for that has all the matches. */
export function firstWanted({ query, batchSize }: FindArguments): number {
  return Math.min(batchSize, query.limit ?? batchSize, 2 ** 30);
}

class FirstRequest extends Later<Doc> implements SharedRead {
  readonly request: ReadRequest;
  readonly isClosed = false;
  readonly #operation: Operation;
  readonly #args: FindArguments;
  readonly #shard: SetClient;
  readonly #goOn: GoOn;

  constructor(operation: Operation, args: FindArguments, shard: SetClient, request: ReadRequest, goOn: GoOn) {
    super();
    this.request = request;
    this.#operation = operation;
    this.#args = args;
    this.#shard = shard;
    this.#goOn = goOn;
  }

  opened(reply: ReadReply): void {
    const { documents, restAt, time, plan, keysExamined = 0, documentsExamined = 0 } = reply;
    const isShort = restAt === undefined && documents.length <= MAX_SINGLE_BATCH_BYTES;
    const batch = isShort ? splitDocuments(documents) : undefined;
    if (batch === undefined || batch.length > this.#args.batchSize) {
      this.#handOver(reply);
      return;
    }
    this.#operation.observe(time);
    this.#operation.noteSearch(this.#shard.name, plan, keysExamined, documentsExamined);
    this.resolve(singleBatchReply(this.request.target.namespace, batch));
  }

  failed(error: unknown): void {
    this.reject(error);
  }

  openAlone(): void {
    this.#handOver(undefined);
  }

  #handOver(reply: ReadReply | undefined): void {
    const { request } = this;
    const begun = { shard: this.#shard, request, reply };
    this.follow(Promise.resolve().then(() => this.#goOn(this.#operation, request.target.namespace, this.#args, begun)));
  }
}

/** Gives nothing for a find that needs its `Reading` from the start. */
export function sendFirstRequest(
  operation: Operation,
  namespace: string,
  args: FindArguments,
  goOn: GoOn,
): PromiseLike<Doc> | undefined {
  const { router, maxTimeMs } = operation;
  const collection = knownCollection(operation, namespace);
  if (collection === undefined || maxTimeMs > 0 || freshnessOf(operation) !== FROM_PRIMARY) return undefined;
  if (operation.snapshot !== undefined || args.zone !== undefined) return undefined;
  const { definition, routing, sharded } = collection;
  if ((args.collation ?? definition.collation ?? args.definitions) || args.allowPartialResults || args.batchSize === 0)
    return undefined;
  const { query } = args;
  const ranges = sharded ? targetRanges(collection, parseFilter(query.filter), undefined) : ALL_RANGES;
  const shard = ranges.length === 1 ? routing.ownerOf(ranges[0]) : undefined;
  if (shard === undefined) return undefined;
  const request: ReadRequest = {
    readId: newReadId(),
    target: { collectionId: definition.id, namespace, ranges },
    freshness: FROM_PRIMARY,
    context: contextOf(operation, undefined, args),
    query,
    wanted: firstWanted(args),
    explain: undefined,
  };
  const client = router.shards.get(shard);
  const first = new FirstRequest(operation, args, client, request, goOn);
  sharedReads(router, client).add(first, query.filter.sizeBytes);
  return first;
}
