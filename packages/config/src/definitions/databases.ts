import { Code, SherdError } from "@sherd/document";
import { type CatalogChange, DATABASES, type DatabaseRecord, putRow, SHARDS } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";

/** The shard with the fewest databases, passing over those that drain and, if it can, those without a primary. */
export function choosePrimary({ view, shards }: Coordinator): string {
  const open = shards.all().filter(({ name }) => !view.get(SHARDS, name)?.draining);
  if (open.length === 0)
    throw new SherdError(Code.ShardNotFound, "the cluster has no shard to take data; run addShard");
  const serving = open.filter(({ hasPrimary }) => hasPrimary);
  const counts = new Map((serving.length > 0 ? serving : open).map(({ name }) => [name, 0]));
  for (const { primary } of view.rows(DATABASES).values()) {
    const count = counts.get(primary);
    if (count !== undefined) counts.set(primary, count + 1);
  }
  return [...counts].reduce((best, each) => (each[1] < best[1] ? each : best))[0];
}

function newDatabase(coordinator: Coordinator, name: string, primary: string | undefined): DatabaseRecord {
  const folded = name.toLowerCase();
  for (const other of coordinator.view.rows(DATABASES).keys()) {
    if (other.toLowerCase() === folded)
      throw new SherdError(Code.DatabaseDifferCase, `${name} differs only in case from the database ${other}`);
  }
  if (primary !== undefined && coordinator.view.get(SHARDS, primary)?.draining !== false) {
    throw new SherdError(Code.ShardNotFound, `there is no shard named ${primary}, or it is draining`);
  }
  return { name, primary: primary ?? choosePrimary(coordinator) };
}

/**
 * Runs `work` with a database's record. For a new database `changes` make it, and `work` must commit them.
 * The caller holds a lock on the database or on a namespace in it.
 */
export function withDatabase<T>(
  coordinator: Coordinator,
  { name, primary }: { readonly name: string; readonly primary?: string },
  deadline: number,
  work: (database: DatabaseRecord, changes: CatalogChange[]) => Promise<T>,
): Promise<T> {
  const known = coordinator.view.get(DATABASES, name);
  if (known !== undefined) return work(known, []);
  return coordinator.locks.hold({ exclusive: [`new database ${name.toLowerCase()}`] }, deadline, () => {
    const madeMeanwhile = coordinator.view.get(DATABASES, name);
    if (madeMeanwhile !== undefined) return work(madeMeanwhile, []);
    const database = newDatabase(coordinator, name, primary);
    return work(database, [putRow(DATABASES, name, database)]);
  });
}

export async function createDatabase(
  coordinator: Coordinator,
  request: { readonly name: string; readonly primary?: string },
  deadline: number,
): Promise<void> {
  // The name with a dot is no collection's, so this waits for nothing but a claim on the whole database.
  await coordinator.locks.hold({ shared: [`${request.name}.`] }, deadline, () =>
    withDatabase(coordinator, request, deadline, ({ name, primary }, changes) => {
      if (primary === (request.primary ?? primary)) return coordinator.commit(changes);
      throw new SherdError(
        Code.NamespaceExists,
        `${name} exists with ${primary} as its primary shard; use movePrimary`,
      );
    }),
  );
}
