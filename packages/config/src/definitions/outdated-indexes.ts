import { isDeepStrictEqual } from "node:util";
import { COLLECTIONS, type CollectionDefinition, KEY_VERSIONS, type ListedIndex } from "@sherd/protocol";
import { keySourceOf } from "@sherd/query";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { buildIndexes } from "./build-indexes.ts";
import { ownersOf } from "./records.ts";

const ASK_TIMEOUT_MS = 2000;
const RETRY_AFTER_MS = 10 * 60_000;

/** When a collection's rebuild last failed, by its id. */
const failedMs = perLease(() => new Map<number, number>());

type KeyVersions = Readonly<Record<string, string>>;

/** The index as a shard with these versions builds it. */
export function withKeyVersion<Index extends ListedIndex>(index: Index, versions: KeyVersions): Index {
  const source = keySourceOf(index);
  return source === undefined ? index : { ...index, keyVersion: versions[source] };
}

/** The key versions of each shard that answers. */
async function keyVersions(coordinator: Coordinator): Promise<Map<string, KeyVersions>> {
  const versions = new Map<string, KeyVersions>();
  await Promise.allSettled(
    coordinator.shards.all().map(async ({ name }) => {
      versions.set(name, await coordinator.ask(name, KEY_VERSIONS, null, coordinator.clock.now() + ASK_TIMEOUT_MS));
    }),
  );
  return versions;
}

async function rebuild(
  coordinator: Coordinator,
  definition: CollectionDefinition,
  versions: KeyVersions,
): Promise<void> {
  const { id, namespace, indexes } = definition;
  const outdated = indexes.filter((index) => index.keyVersion !== withKeyVersion(index, versions).keyVersion);
  if (outdated.length === 0 || coordinator.clock.now() - (failedMs(coordinator).get(id) ?? 0) < RETRY_AFTER_MS) return;
  const fields = { namespace, indexes: outdated.map(({ name }) => name), versions };
  coordinator.log.info(fields, "rebuilding indexes whose keys are of another version");
  try {
    await buildIndexes(
      coordinator,
      definition,
      outdated.map((index) => withKeyVersion(index, versions)),
    );
  } catch (error) {
    coordinator.checkLease();
    failedMs(coordinator).set(id, coordinator.clock.now());
    coordinator.log.error({ ...fields, err: error }, "could not rebuild these indexes");
  }
}

/** Rebuilds an index once all of a collection's shards write keys of another version than the stored one. */
export async function rebuildOutdatedIndexes(coordinator: Coordinator): Promise<void> {
  const { view, locks } = coordinator;
  const versioned = [...view.rows(COLLECTIONS)].filter(([, { definition }]) =>
    definition.indexes.some(({ keyVersion }) => keyVersion !== undefined),
  );
  if (versioned.length === 0) return;
  const versions = await keyVersions(coordinator);
  for (const [namespace] of versioned) {
    const definition = view.get(COLLECTIONS, namespace)?.definition;
    const claim = { exclusive: [namespace] };
    if (definition === undefined || !locks.isFree(claim)) continue;
    const [version, ...others] = ownersOf(view, definition.id).map((shard) => versions.get(shard));
    if (version !== undefined && others.every((other) => isDeepStrictEqual(other, version)))
      await locks.hold(claim, coordinator.clock.now(), () => rebuild(coordinator, definition, version));
  }
}
