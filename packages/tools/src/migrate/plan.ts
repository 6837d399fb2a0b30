// What a migration would move, and what stands in its way. Making a plan leaves both sides as they were.
import type { Doc } from "@sherd/document";
import type { Definition } from "../backup/manifest.ts";
import { type Membership, planZones } from "../backup/restore-zones.ts";
import { findCollection, fullName } from "../server/collection-metadata.ts";
import { checkAccounts, checkDefinitions, checkLeftBehind } from "./check.ts";
import type { Migration } from "./copier.ts";

export interface PlanSettings {
  readonly follow?: boolean;
  readonly users: boolean;
  readonly zones: boolean;
  readonly zone?: readonly Membership[];
}

export interface Plan {
  readonly definitions: readonly Definition[];
  /** Those whose names are taken in the target by something that the migration did not make. */
  readonly taken: readonly Definition[];
  readonly memberships: readonly Membership[];
  readonly ranges: readonly Doc[];
  /** What the target cannot take. */
  readonly problems: readonly string[];
}

export async function makePlan({ source, target, record }: Migration, settings: PlanSettings): Promise<Plan> {
  const namespaces = await source.namespaces();
  const absent = source.databases?.find((name) => !namespaces.some(({ database }) => database === name));
  if (absent !== undefined && !record.isBegun) throw new Error(`the source has no database ${absent}`);
  const problems = checkLeftBehind(source, namespaces);
  const [definitions, taken]: [Definition[], Definition[]] = [[], []];
  for (const namespace of namespaces.filter((each) => source.includes(each))) {
    const definition = await source.definitionOf(namespace);
    if (definition === undefined) continue;
    definitions.push(definition);
    if (settings.follow && definition.options.has("timeseries"))
      problems.push(
        `the changes of ${fullName(namespace)}: a time series has no change stream, so it is copied only once`,
      );
    const isOurs = record.isBegun && record.claims.has(fullName(namespace));
    if (!isOurs && (await findCollection(target.connection, namespace))) taken.push(definition);
  }
  problems.push(...(await checkDefinitions(target, definitions)));
  if (settings.users) problems.push(...(await checkAccounts(target, await source.accounts())).problems);
  if (!settings.zones || !target.isSharded) return { definitions, taken, memberships: [], ranges: [], problems };
  const zoning = await source.zoning();
  const memberships = await planZones(target.connection, zoning, settings.zone ?? []);
  return { definitions, taken, memberships, ranges: zoning.ranges, problems };
}
