import { Code, Doc, SherdError } from "@sherd/document";
import {
  type ClusterTime,
  COLLECTIONS,
  type CollectionDefinition,
  type CollectionRequest,
  type CreateIndexesReply,
  databaseOf,
  deleteRow,
  FILL_INDEXES,
  FILLS,
  type IndexDefinition,
  needsFill,
  showIndex,
} from "@sherd/protocol";
import { SetUnavailableError } from "@sherd/transport";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { type Job, type JobKind, runJob } from "../coordinator/jobs.ts";
import { definitionEvent } from "./announce.ts";
import { withNewEntries } from "./entry-collections.ts";
import { fillEntries } from "./entry-fills.ts";
import { findDuplicates } from "./find-duplicates.ts";
import { outcomeRow } from "./outcomes.ts";
import { allOf, announceOnOwners, publish } from "./publish.ts";
import { checkDefinitionSize, ownersOf, redefinition, requireCollection } from "./records.ts";

interface BuildState {
  readonly namespace: string;
  /** Where each shard's pass goes on. One that is not here starts from the beginning. */
  readonly resumeAt: readonly (readonly [shard: string, from: Buffer])[];
  /** What to answer if the request comes again. */
  readonly outcome?: { readonly requestId: string; readonly reply: CreateIndexesReply | Doc };
  /** The build is given up at this Unix time. */
  readonly abortAtMs?: number;
  /** For change streams, if a user has asked for the build. */
  readonly event?: Doc;
  readonly failure?: { readonly code: number; readonly message: string; readonly details?: Doc };
}

const SAVE_EVERY_MS = 1000;

/** The builds under way, by namespace. One that has a `failure` stops at its next step. */
const running = perLease(() => new Map<string, { readonly requestId?: string; failure?: SherdError }>());

function aborted(namespace: string, cause: string): SherdError {
  return new SherdError(Code.IndexBuildAborted, `the index build on ${namespace} was ended by ${cause}`);
}

/** Makes the builds on a namespace, or in a database, fail soon, so that a drop need not wait for their end. */
export function abortBuilds(coordinator: Coordinator, name: string): void {
  for (const [namespace, build] of running(coordinator)) {
    if (namespace === name || databaseOf(namespace) === name) build.failure ??= aborted(namespace, "a drop");
  }
}

export function abortRequestedBuild(coordinator: Coordinator, { namespace, requestId }: CollectionRequest): null {
  const build = running(coordinator).get(namespace);
  if (build?.requestId === requestId) build.failure ??= aborted(namespace, "killOp");
  return null;
}

/** Whether the error is about the documents, rather than about reaching or being refused by their shard. */
function endsBuild(error: unknown): error is SherdError {
  if (!(error instanceof SherdError) || error instanceof SetUnavailableError) return false;
  return ![Code.TemporarilyUnavailable, Code.ExceededTimeLimit, Code.MaxTimeMSExpired].includes(error.code);
}

/**
 * Writes keep the new indexes from `publish` on, so one pass over the documents that are there completes them. It gives the
 * time by which global indexes have their entries.
 */
async function fill(
  job: Job<BuildState>,
  coordinator: Coordinator,
  definition: CollectionDefinition,
): Promise<ClusterTime> {
  const building = definition.indexes.filter((index) => index.building);
  const pass = { collectionId: definition.id, indexIds: building.map(({ id }) => id) };
  const resumeAt = new Map(job.state.resumeAt);
  const build = running(coordinator).get(definition.namespace);
  const checkAborted = (): void => {
    if (build?.failure !== undefined) throw build.failure;
    if (coordinator.clock.now() >= (job.state.abortAtMs ?? Number.POSITIVE_INFINITY))
      throw aborted(definition.namespace, "maxTimeMS");
  };
  let savedMs = coordinator.clock.now();
  const fillShard = async (shard: string): Promise<void> => {
    for (;;) {
      checkAborted();
      const { next } = await coordinator.ask(shard, FILL_INDEXES, { ...pass, from: resumeAt.get(shard) });
      if (next === undefined) return;
      resumeAt.set(shard, next);
      if (coordinator.clock.now() - savedMs < SAVE_EVERY_MS) continue;
      savedMs = coordinator.clock.now();
      // A key can be far larger than a catalog record may be; a prefix of it only repeats a little work.
      await job.save({ ...job.state, resumeAt: [...resumeAt].map(([name, from]) => [name, from.subarray(0, 512)]) });
    }
  };
  await publish(coordinator, definition);
  const stopOthers = (error: unknown): never => {
    if (build !== undefined && endsBuild(error)) build.failure ??= error;
    throw error;
  };
  const owners = building.length > 0 ? ownersOf(coordinator.view, definition.id) : [];
  await allOf(owners.map((shard) => fillShard(shard).catch(stopOthers)));
  await findDuplicates(
    coordinator,
    { ...pass, indexIds: building.filter(({ unique }) => unique).map(({ id }) => id) },
    checkAborted,
  );
  const filledAt = await fillEntries(coordinator, definition, checkAborted);
  checkAborted();
  return filledAt;
}

/** The indexes once the build has succeeded. A rebuilt one takes the place of the old one of its name. */
function completed({ id, indexes }: CollectionDefinition, filledAt: ClusterTime): IndexDefinition[] {
  const byName = new Map(indexes.map(({ building: _, ...index }) => [index.name, index]));
  return [...byName.values()].map(({ entries, ...index }) =>
    entries === undefined
      ? index
      : { ...index, global: true, entries: { id: entries.id, filledAt: entries.filledAt ?? filledAt, filledFor: id } },
  );
}

/** The indexes once the build has failed. One that was to become global stays as it was. */
function abandoned({ indexes }: CollectionDefinition): IndexDefinition[] {
  return indexes
    .filter(({ building }) => !building)
    .map((index) => (index.global ? index : { ...index, entries: undefined, globalZone: undefined }));
}

/** Ends the build in the catalog, one way or the other. */
async function decide(job: Job<BuildState>, coordinator: Coordinator, definition: CollectionDefinition): Promise<void> {
  const settle = (indexes: IndexDefinition[], failure?: BuildState["failure"]): Promise<void> =>
    job.save({ ...job.state, failure }, [
      redefinition(coordinator.view, { ...definition, indexes }),
      deleteRow(FILLS, definition.namespace),
    ]);
  let filledAt: ClusterTime;
  try {
    filledAt = await fill(job, coordinator, definition);
  } catch (error) {
    if (!endsBuild(error)) throw error;
    const failure = {
      code: error.code,
      message: error.message.slice(0, 4096),
      details: (error.details?.sizeBytes ?? 0) < 65_536 ? error.details : undefined,
    };
    return settle(abandoned(definition), failure);
  }
  await settle(completed(definition, filledAt));
}

/** Builds the indexes that the catalog marks as `building`: all of them on all shards, or none. It fills entries too. */
export const BUILD_INDEXES: JobKind<BuildState> = {
  name: "buildIndexes",
  claim: ({ namespace }) => ({ exclusive: [namespace] }),
  async run(job, coordinator) {
    const { namespace, outcome } = job.state;
    const current = (): CollectionDefinition => requireCollection(coordinator.view, namespace).definition;
    const builds = running(coordinator);
    if (!builds.has(namespace)) builds.set(namespace, { requestId: outcome?.requestId });
    const isUnfinished = current().indexes.some((index) => index.building || needsFill(current(), index));
    if (isUnfinished && job.state.failure === undefined) await decide(job, coordinator, current());
    builds.delete(namespace);
    await publish(coordinator, current());
    const { failure, event } = job.state;
    const changes = outcome && !failure ? [outcomeRow(coordinator, outcome.requestId, outcome.reply)] : [];
    if (event && !failure) changes.push(await announceOnOwners(coordinator, job.id, current().id, event));
    await job.finish(changes);
    if (failure) throw new SherdError(failure.code, failure.message, failure.details);
  },
};

/** Adds indexes to a collection whose namespace the caller holds. Reads and writes go on meanwhile. */
export async function buildIndexes(
  coordinator: Coordinator,
  known: CollectionDefinition,
  indexes: readonly Omit<IndexDefinition, "id">[],
  request?: Pick<BuildState, "outcome" | "abortAtMs">,
): Promise<void> {
  const added = indexes.map((index, i) => ({ ...index, id: known.nextIndexId + i, building: true }));
  const definition = { ...known, indexes: [...known.indexes, ...added], nextIndexId: known.nextIndexId + added.length };
  checkDefinitionSize(definition);
  const event =
    request &&
    definitionEvent("createIndexes", known, { operationDescription: Doc.of({ indexes: added.map(showIndex) }) });
  await startBuild(
    coordinator,
    definition,
    added.filter(({ global }) => global),
    { event, ...request },
  );
}

/** Gives the collection this definition, with new entries for the indexes in `toEnter`, and finishes what it lacks. */
export function startBuild(
  coordinator: Coordinator,
  definition: CollectionDefinition,
  toEnter: readonly IndexDefinition[],
  state: Pick<BuildState, "outcome" | "abortAtMs" | "event"> = {},
): Promise<void> {
  return withNewEntries(coordinator, definition, toEnter, (entered) =>
    runJob(coordinator, BUILD_INDEXES, { namespace: definition.namespace, resumeAt: [], ...state }, [
      redefinition(coordinator.view, entered),
    ]),
  );
}

/** After a change of keys, points a collection's entries to its documents' new ones. The caller holds the namespace. */
export async function repointEntries(coordinator: Coordinator, namespace: string): Promise<void> {
  const definition = coordinator.view.get(COLLECTIONS, namespace)?.definition;
  if (definition?.indexes.some((index) => needsFill(definition, index))) await startBuild(coordinator, definition, []);
}

/** Does that for every collection that is left with such entries. */
export async function repointAllEntries(coordinator: Coordinator): Promise<void> {
  const { view, locks, clock } = coordinator;
  for (const [namespace, { definition }] of view.rows(COLLECTIONS)) {
    const claim = { exclusive: [namespace] };
    if (definition.indexes.some((index) => needsFill(definition, index)) && locks.isFree(claim))
      await locks.hold(claim, clock.now(), () => repointEntries(coordinator, namespace));
  }
}
