// Stages that report on the cluster. They are checked here, and the router makes their documents.
import {
  Code,
  type Declaration,
  Doc,
  FieldParser,
  type FieldValues,
  field,
  SherdError,
  type Value,
} from "@sherd/document";
import { NO_FIELDS } from "../pipeline/fields.ts";
import { documentSpec } from "../pipeline/options.ts";
import { oneBatch } from "../pipeline/run.ts";
import { clusterOf, type ParseContext, type StageParser, type StreamStage } from "../pipeline/stage.ts";

type Subject = "collection" | "database" | "cluster";

const WHERE: Record<Subject, string> = {
  collection: "on a collection",
  database: "with {aggregate: 1}",
  cluster: "with {aggregate: 1} on the admin database",
};

function report<Options>(
  name: string,
  subject: Subject,
  notDocumentCode: number,
  options: { parse(spec: Doc, name: string): Options },
  check?: (options: Options) => void,
): (spec: Value, context: ParseContext) => StreamStage {
  return (given, { db, collection }) => {
    const spec = documentSpec(given, name, notDocumentCode);
    if ((subject === "collection") === (collection === undefined) || (subject === "cluster" && db !== "admin")) {
      throw new SherdError(Code.InvalidNamespace, `${name} must be run ${WHERE[subject]}`);
    }
    const parsed = options.parse(spec, name);
    check?.(parsed);
    return {
      bson: Doc.fromFields([name], [spec]),
      isSource: true,
      needsCluster: true,
      needs: () => NO_FIELDS,
      run: (_input, host) => clusterOf(host).report(name, spec, { db, collection: collection ?? "" }),
    };
  };
}

/** For a report on something that Sherd never has. */
function emptyReport(parse: ReturnType<typeof report>): StageParser {
  return (spec, context) => ({ ...parse(spec, context), run: () => oneBatch([]) });
}

function flags(names: readonly string[], unknown?: number): FieldParser<Declaration> {
  return new FieldParser(Object.fromEntries(names.map((name) => [name, field.boolean])), { unknown });
}

const MAX_SCALE = 2 ** 31 - 1;
const COLL_STATS = new FieldParser({
  latencyStats: field.nested({ histograms: field.boolean.strict() }),
  storageStats: field.nested({ scale: field.count(1).map((scale) => Math.min(scale, MAX_SCALE)) }),
  count: field.nested({}, { unknown: 31170 }),
  queryExecStats: field.nested({}, { unknown: 31170 }),
});

/** `$collStats` may name a section twice, and gives it if either mention asks for it. */
export function collStatsOptions(spec: Doc, name = "$collStats"): FieldValues<typeof COLL_STATS> {
  const asked = spec
    .entries()
    .filter(([section, value]) => value !== null || !Object.hasOwn(COLL_STATS.declaration, section));
  return COLL_STATS.parse(Doc.fromEntries(new Map(asked)), name);
}

export const parseCollStats = report("$collStats", "collection", 5447000, { parse: collStatsOptions });

export const parseIndexStats = report("$indexStats", "collection", 28803, flags([], 28803));

export const parseCurrentOp = report(
  "$currentOp",
  "cluster",
  Code.FailedToParse,
  flags(["allUsers", "idleConnections", "idleCursors", "idleSessions", "localOps", "truncateOps"], Code.FailedToParse),
);

export const parseShardedDataDistribution = report("$shardedDataDistribution", "cluster", 6789100, flags([], 6789100));

const LOCAL_SESSIONS = new FieldParser({
  allUsers: field.boolean,
  users: field.arrayOf(field.nested({ user: field.string.required(), db: field.string.required() })),
});

export const parseListLocalSessions = report(
  "$listLocalSessions",
  "database",
  Code.TypeMismatch,
  LOCAL_SESSIONS,
  ({ allUsers, users }) => {
    if (allUsers && users?.length)
      throw new SherdError(Code.BadValue, "$listLocalSessions takes 'allUsers' or 'users', not both");
  },
);

const listClusterCatalog = report(
  "$listClusterCatalog",
  "database",
  9621302,
  new FieldParser({ shards: field.boolean.strict(), balancingConfiguration: field.boolean.strict() }),
);

export function parseListClusterCatalog(spec: Value, context: ParseContext): StreamStage {
  if (context.collection === undefined) return listClusterCatalog(spec, context);
  throw new SherdError(9621301, `$listClusterCatalog must be run ${WHERE.database}`);
}

export const parsePlanCacheStats = report(
  "$planCacheStats",
  "collection",
  Code.FailedToParse,
  flags(["allHosts"], Code.FailedToParse),
);

/** There is no command that stores query settings. */
export const parseQuerySettings = emptyReport(
  report("$querySettings", "database", 7746800, flags(["showDebugQueryShape"])),
);
