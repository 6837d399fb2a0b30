import { randomUUID } from "node:crypto";
import { Code, Doc, equals, MAX_KEY, MIN_KEY, SherdError, uuidBytes } from "@sherd/document";
import {
  type CatalogChange,
  CHUNKS,
  COLLECTIONS,
  type CollectionDefinition,
  type CollectionRecord,
  type CreateCollectionRequest,
  chunkId,
  collectionOptions,
  DEFINE_COLLECTION,
  databaseOf,
  FULL_RANGE,
  ID_INDEX_NAME,
  ID_PATTERN,
  type IndexDefinition,
  isUnborn,
  KEY_VERSIONS,
  kindOf,
  listedIndexes,
  putRow,
  showIndex,
  VIEWS,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type JobKind, runJob } from "../coordinator/jobs.ts";
import { announce, definitionEvent } from "./announce.ts";
import { withDatabase } from "./databases.ts";
import { DROP } from "./drop.ts";
import { checkDefinitionSize } from "./records.ts";
import { retireLater } from "./retirement.ts";

const UNSHARDED = { sharded: false, unique: false, noBalance: false };
const WHOLE_CHUNK = {
  ...FULL_RANGE,
  minBound: Doc.of({ _id: MIN_KEY }),
  maxBound: Doc.of({ _id: MAX_KEY }),
  version: 1,
  jumbo: false,
};

function creationOf(definition: CollectionDefinition): Doc {
  const idIndex = listedIndexes(definition).find(({ name }) => name === ID_INDEX_NAME);
  const operationDescription = collectionOptions(definition).with("idIndex", idIndex && showIndex(idIndex));
  return definitionEvent("create", definition, {
    operationDescription,
    nsType: kindOf(definition)?.type ?? "collection",
  });
}

/** Nobody can use the collection before the catalog has it, so if its shard is out of reach the job gives up. */
export const CREATE: JobKind<Pick<CollectionRecord, "definition" | "isProvisional"> & { readonly shard: string }> = {
  name: "createCollection",
  claim: ({ definition }) => ({ exclusive: [definition.namespace] }),
  async run(job, coordinator) {
    const { definition, shard, isProvisional } = job.state;
    const { id, namespace } = definition;
    let announced: CatalogChange;
    try {
      await coordinator.order(shard, DEFINE_COLLECTION, { definition, ranges: [FULL_RANGE] });
      announced = await announce(coordinator, job.id, [shard], [creationOf(definition)]);
    } catch (error) {
      await job.finish([retireLater(id, [shard])]);
      throw error;
    }
    await job.finish([
      announced,
      putRow(CHUNKS, chunkId(id, FULL_RANGE.min), { ...WHOLE_CHUNK, collectionId: id, shard }),
      putRow(COLLECTIONS, namespace, { ...UNSHARDED, definition, isProvisional, createdMs: coordinator.clock.now() }),
    ]);
  },
};

/** An index must keep `_id` unique if the documents' keys do not: under a collation, and in the order of insertion. */
export async function firstIndexes(
  coordinator: Coordinator,
  shard: string,
  { collation, kind }: Pick<CollectionDefinition, "collation" | "kind">,
): Promise<IndexDefinition[]> {
  const rules = kindOf({ kind });
  if (rules?.type === "timeseries" || (collation === undefined && rules?.order === undefined)) return [];
  const keyVersion = collation && (await coordinator.ask(shard, KEY_VERSIONS, null)).collation;
  return [{ id: 1, name: ID_INDEX_NAME, key: ID_PATTERN, unique: true, collation, keyVersion }];
}

/** Makes an unsharded collection, and its database if need be. The caller holds the namespace, which is free. */
export function makeCollection(
  coordinator: Coordinator,
  { namespace, validation, kind, keepsImages, isProvisional, ...request }: Omit<CreateCollectionRequest, "implicit">,
  deadline: number,
): Promise<void> {
  const collation = request.collation ?? undefined;
  return withDatabase(coordinator, { name: databaseOf(namespace) }, deadline, async ({ primary }, changes) => {
    const indexes = await firstIndexes(coordinator, primary, { collation, kind });
    const id = await coordinator.newCollectionId();
    const uuid = uuidBytes(randomUUID());
    const definition = {
      id,
      uuid,
      namespace,
      shardKey: ID_PATTERN,
      indexes,
      nextIndexId: indexes.length + 1,
      keepsImages,
      collation,
      validation,
      kind,
    };
    checkDefinitionSize(definition);
    await runJob(coordinator, CREATE, { definition, shard: primary, isProvisional }, changes);
  });
}

/** Options that the request leaves out are not compared. */
function hasOptions(
  known: CollectionDefinition,
  { collation, validation, kind, keepsImages }: CreateCollectionRequest,
): boolean {
  const options = collectionOptions(known);
  const asked = collectionOptions({ validation, kind, keepsImages }).with("collation", collation);
  return (
    known.kind?.name === kind?.name &&
    asked.entries().every(([name, value]) => equals(options.get(name) ?? null, value))
  );
}

/** Makes a provisional collection a lasting one or, if it is in the way of one with other options, drops it. */
function settleProvisional(coordinator: Coordinator, request: CreateCollectionRequest): Promise<void> {
  const { namespace, implicit } = request;
  const record = coordinator.view.get(COLLECTIONS, namespace) as CollectionRecord;
  if (implicit || !isUnborn(record) || hasOptions(record.definition, request))
    return coordinator.commit([putRow(COLLECTIONS, namespace, { ...record, isProvisional: undefined })]);
  return runJob(coordinator, DROP, { name: namespace, requestId: randomUUID(), reply: null });
}

export function createCollection(
  coordinator: Coordinator,
  request: CreateCollectionRequest,
  deadline: number,
): Promise<null> | null {
  const { view, locks } = coordinator;
  const { namespace, implicit } = request;
  const exists = (): boolean => {
    const known = view.get(COLLECTIONS, namespace)?.definition;
    if (known === undefined && view.get(VIEWS, namespace) === undefined) return false;
    if (implicit || (known && hasOptions(known, request))) return true;
    throw new SherdError(
      Code.NamespaceExists,
      `Collection ${namespace} already exists ${known ? "with different options" : "as a view"}`,
    );
  };
  // Applications create their collections at every start, and that should not wait for a migration or an index build.
  const settles = (): boolean => view.get(COLLECTIONS, namespace)?.isProvisional === true && !request.isProvisional;
  if (!settles() && exists()) return null;
  return locks.hold({ exclusive: [namespace] }, deadline, async () => {
    if (settles()) await settleProvisional(coordinator, request);
    if (!exists()) await makeCollection(coordinator, request, deadline);
    return null;
  });
}
