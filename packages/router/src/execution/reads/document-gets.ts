import { Doc, type Key } from "@sherd/document";
import { type Freshness, GET_DOCUMENTS, type GetReply, PRIMARY, type RoutedCollection } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { singleBatchReply } from "./cursor-replies.ts";
import { FROM_PRIMARY, freshnessOf } from "./reading.ts";

export type Find = (operation: Operation) => Promise<Doc>;

interface Get {
  readonly operation: Operation;
  readonly locator: Key;
  readonly resolve: (reply: Doc | Promise<Doc>) => void;
  readonly reject: (error: unknown) => void;
}

/** What one request asks for. All have the options of the first. */
interface Gets {
  readonly collection: RoutedCollection;
  readonly shard: string;
  readonly freshness: Freshness;
  readonly otherwise: Find;
  readonly gets: Get[];
}

const MAX_GETS = 64;
/** Bounds the search for one that fits. */
const MAX_GATHERING = 32;

let gathering: Gets[] = [];

function sendGathered(): void {
  const gathered = gathering;
  gathering = [];
  for (const each of gathered) send(each);
}

async function send(request: Gets): Promise<void> {
  const { collection, shard, freshness, gets } = request;
  const { id: collectionId, namespace } = collection.definition;
  const { router, deadline, readPreference } = gets[0].operation;
  let reply: GetReply;
  try {
    const message = { collectionId, namespace, freshness, locators: gets.map(({ locator }) => locator) };
    const options = { deadline, idempotent: true, preference: readPreference };
    reply = await router.shards.get(shard).call(GET_DOCUMENTS, message, options);
  } catch (error) {
    for (const { reject } of gets) reject(error);
    return;
  }
  const { documents, time } = reply;
  for (let i = 0; i < documents.length; i++) {
    const { operation, resolve } = gets[i];
    const document = documents[i];
    operation.observe(time);
    if (document === false) resolve(Promise.resolve(operation).then(request.otherwise));
    else resolve(singleBatchReply(namespace, document === null ? [] : [Doc.fromBson(document)]));
  }
  if (documents.length < gets.length) send({ ...request, gets: gets.slice(documents.length) });
}

/** Finds a document by its key. Plain finds that begin together share a request. If the shard refuses, `otherwise` runs. */
export function getDocument(
  operation: Operation,
  collection: RoutedCollection,
  locator: Key,
  otherwise: Find,
): Promise<Doc> {
  const freshness = freshnessOf(operation);
  const { shard } = collection.routing.find(locator);
  const isPlain = freshness === FROM_PRIMARY && operation.readPreference === PRIMARY && operation.maxTimeMs === 0;
  return new Promise((resolve, reject) => {
    const get = { operation, locator, resolve, reject };
    for (const each of isPlain ? gathering : []) {
      if (each.collection !== collection || each.shard !== shard || each.gets.length === MAX_GETS) continue;
      each.gets.push(get);
      return;
    }
    const request = { collection, shard, freshness, otherwise, gets: [get] };
    if (!isPlain || gathering.length === MAX_GATHERING) send(request);
    else if (gathering.push(request) === 1) queueMicrotask(sendGathered);
  });
}
