import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  type CollectionRequest,
  countIndexes,
  DATABASES,
  databaseOf,
  deleteRow,
  isViewList,
  namespacesIn,
  type Once,
  VIEWS,
  ZONE_RANGES,
} from "@sherd/protocol";
import { MAX_COMMIT_CHANGES } from "../coordinator/catalog-writer.ts";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type Job, type JobKind, runJob } from "../coordinator/jobs.ts";
import { announce, anyShard, definitionEvent } from "./announce.ts";
import { abortBuilds } from "./build-indexes.ts";
import { isRepeat, once, outcomeRow } from "./outcomes.ts";
import { checkUuid, ownersOf } from "./records.ts";
import { disposal, retireOnOwners } from "./retirement.ts";

interface DropState extends Once {
  /** A namespace, or a whole database. */
  readonly name: string;
  readonly reply: unknown;
  /** Takes the announcement if no shard owns any of it. */
  readonly shard?: string;
  readonly isAnnounced?: boolean;
}

/** A collection takes up to three changes, and the job's end four more. */
const NAMESPACES_PER_COMMIT = Math.floor(MAX_COMMIT_CHANGES / 3) - 2;

/** The collections and views that are still to be dropped. */
function covered(view: CatalogView, name: string): string[] {
  if (isViewList(name)) return namespacesIn(view, VIEWS, databaseOf(name));
  if (name === databaseOf(name)) return [...namespacesIn(view, COLLECTIONS, name), ...namespacesIn(view, VIEWS, name)];
  return (view.get(COLLECTIONS, name) ?? view.get(VIEWS, name)) ? [name] : [];
}

function removal(view: CatalogView, namespace: string): CatalogChange[] {
  const record = view.get(COLLECTIONS, namespace);
  if (record === undefined) return [deleteRow(VIEWS, namespace)];
  return [deleteRow(COLLECTIONS, namespace), ...disposal(view, record.definition.id)];
}

async function announceDrops(
  job: Job<DropState>,
  coordinator: Coordinator,
  namespaces: readonly string[],
): Promise<CatalogChange[]> {
  const { view } = coordinator;
  const { name, shard, isAnnounced } = job.state;
  const dropped = namespaces.map((namespace) => view.get(COLLECTIONS, namespace)?.definition ?? { namespace });
  const events = dropped.map((each) => definitionEvent("drop", each));
  if (view.get(DATABASES, name) !== undefined) events.push(definitionEvent("dropDatabase", { namespace: name }));
  if (isAnnounced || events.length === 0) return [];
  const owners = new Set(dropped.flatMap((each) => ("id" in each ? ownersOf(view, each.id) : [])));
  const shards = owners.size > 0 ? [...owners].sort() : [shard ?? anyShard(coordinator)];
  return [await announce(coordinator, job.id, shards, events)];
}

/** The shards go first, so once the catalog lacks a collection not even a stale router can read or write it. */
export const DROP: JobKind<DropState> = {
  name: "drop",
  claim: ({ name }) => ({ exclusive: [isViewList(name) ? databaseOf(name) : name] }),
  async run(job, coordinator) {
    const { view } = coordinator;
    const { name, requestId, reply } = job.state;
    const namespaces = covered(view, name);
    await retireOnOwners(
      coordinator,
      namespaces.flatMap((namespace) => view.get(COLLECTIONS, namespace)?.definition.id ?? []),
    );
    const announced = await announceDrops(job, coordinator, namespaces);
    const zoned =
      name === databaseOf(name) ? namespacesIn(view, ZONE_RANGES, name) : view.get(ZONE_RANGES, name) ? [name] : [];
    await coordinator.commitInParts(zoned.map((namespace) => deleteRow(ZONE_RANGES, namespace)));
    const nextRemovals = (): CatalogChange[] =>
      namespaces.splice(0, NAMESPACES_PER_COMMIT).flatMap((namespace) => removal(view, namespace));
    while (namespaces.length > NAMESPACES_PER_COMMIT)
      await job.save({ ...job.state, isAnnounced: true }, [...announced, ...nextRemovals()]);
    const ofDatabase = name === databaseOf(name) ? [deleteRow(DATABASES, name)] : [];
    await job.finish([...announced, ...nextRemovals(), ...ofDatabase, outcomeRow(coordinator, requestId, reply)]);
  },
};

export function dropCollection(
  coordinator: Coordinator,
  request: CollectionRequest,
  deadline: number,
): Promise<{ indexes?: number } | null> {
  const { view } = coordinator;
  const state = { name: request.namespace, requestId: request.requestId, reply: null };
  if (request.uuid === undefined && !isRepeat(coordinator, request)) abortBuilds(coordinator, state.name);
  return once(coordinator, request, DROP.claim(state), deadline, async () => {
    checkUuid(view, request);
    if (covered(view, state.name).length === 0) {
      if (view.get(ZONE_RANGES, state.name) !== undefined) await runJob(coordinator, DROP, state);
      return null;
    }
    const record = view.get(COLLECTIONS, state.name);
    const reply = record ? { indexes: countIndexes(record.definition) } : isViewList(state.name) ? { indexes: 1 } : {};
    await runJob(coordinator, DROP, { ...state, reply, shard: anyShard(coordinator) });
    return reply;
  });
}

export function dropDatabase(
  coordinator: Coordinator,
  request: Once & { readonly name: string },
  deadline: number,
): Promise<void> {
  const state = { name: request.name, requestId: request.requestId, reply: null };
  if (!isRepeat(coordinator, request)) abortBuilds(coordinator, state.name);
  return once(coordinator, request, DROP.claim(state), deadline, async () => {
    const { view } = coordinator;
    if (view.get(DATABASES, state.name) || namespacesIn(view, ZONE_RANGES, state.name).length > 0)
      await runJob(coordinator, DROP, { ...state, shard: view.get(DATABASES, state.name) && anyShard(coordinator) });
  });
}
