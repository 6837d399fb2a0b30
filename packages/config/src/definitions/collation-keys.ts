import { COLLECTIONS, type CollectionDefinition, KEY_VERSION } from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { buildIndexes } from "./build-indexes.ts";
import { ownersOf } from "./records.ts";

const ASK_TIMEOUT_MS = 2000;
const RETRY_AFTER_MS = 10 * 60_000;

/** When a collection's rebuild last failed, by its id. */
const failedMs = perLease(() => new Map<number, number>());

/** The key version of each shard that answers. */
async function keyVersions(coordinator: Coordinator): Promise<Map<string, string>> {
  const versions = new Map<string, string>();
  await Promise.allSettled(
    coordinator.shards.all().map(async ({ name }) => {
      versions.set(name, await coordinator.ask(name, KEY_VERSION, null, coordinator.clock.now() + ASK_TIMEOUT_MS));
    }),
  );
  return versions;
}

async function rebuild(coordinator: Coordinator, definition: CollectionDefinition, keyVersion: string): Promise<void> {
  const { id, namespace, indexes } = definition;
  const outdated = indexes.filter((index) => index.collation && index.keyVersion !== keyVersion);
  if (outdated.length === 0 || coordinator.clock.now() - (failedMs(coordinator).get(id) ?? 0) < RETRY_AFTER_MS) return;
  const fields = { namespace, indexes: outdated.map(({ name }) => name), keyVersion };
  coordinator.log.info(fields, "rebuilding indexes whose collation keys are of another version");
  try {
    await buildIndexes(
      coordinator,
      definition,
      outdated.map((index) => ({ ...index, keyVersion })),
    );
  } catch (error) {
    coordinator.checkLease();
    failedMs(coordinator).set(id, coordinator.clock.now());
    coordinator.log.error({ ...fields, err: error }, "could not rebuild these indexes; queries do without them");
  }
}

/** Rebuilds collated indexes once all of a collection's shards write keys of another version than the stored one. */
export async function rebuildOutdatedIndexes(coordinator: Coordinator): Promise<void> {
  const { view, locks } = coordinator;
  const collated = [...view.rows(COLLECTIONS)].filter(([, { definition }]) =>
    definition.indexes.some(({ collation }) => collation),
  );
  if (collated.length === 0) return;
  const versions = await keyVersions(coordinator);
  for (const [namespace] of collated) {
    const definition = view.get(COLLECTIONS, namespace)?.definition;
    const claim = { exclusive: [namespace] };
    if (definition === undefined || !locks.isFree(claim)) continue;
    const [version, ...others] = new Set(ownersOf(view, definition.id).map((shard) => versions.get(shard)));
    if (version !== undefined && others.length === 0)
      await locks.hold(claim, coordinator.clock.now(), () => rebuild(coordinator, definition, version));
  }
}
