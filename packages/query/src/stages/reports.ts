// Stages that report on the cluster. They are checked here, and the router makes their documents.
import { Code, Doc, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import { NO_FIELDS } from "../pipeline/fields.ts";
import { documentSpec, Options } from "../pipeline/options.ts";
import { oneBatch } from "../pipeline/run.ts";
import { clusterOf, type ParseContext, type StageParser, type StreamStage } from "../pipeline/stage.ts";

type Subject = "collection" | "database" | "cluster";

const WHERE: Record<Subject, string> = {
  collection: "on a collection",
  database: "with {aggregate: 1}",
  cluster: "with {aggregate: 1} on the admin database",
};

function report(
  name: string,
  subject: Subject,
  notDocumentCode: number,
  check: (spec: Doc) => void,
): (spec: Value, context: ParseContext) => StreamStage {
  return (given, { db, collection }) => {
    const spec = documentSpec(given, name, notDocumentCode);
    if ((subject === "collection") === (collection === undefined) || (subject === "cluster" && db !== "admin")) {
      throw new SherdError(Code.InvalidNamespace, `${name} must be run ${WHERE[subject]}`);
    }
    check(spec);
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

function flags(name: string, known: readonly string[], unknownCode?: number): (spec: Doc) => void {
  return (spec) => {
    const options = new Options(spec, name, known, unknownCode);
    for (const flag of known) options.boolean(flag);
  };
}

export const parseCollStats = report("$collStats", "collection", 5447000, (spec) => {
  const options = new Options(spec, "$collStats", ["latencyStats", "storageStats", "count", "queryExecStats"]);
  flags("'latencyStats' of $collStats", ["histograms"])(options.document("latencyStats") ?? Doc.EMPTY);
  for (const name of ["count", "queryExecStats"])
    flags(`'${name}' of $collStats`, [], 31170)(options.document(name) ?? Doc.EMPTY);
  const storage = new Options(options.document("storageStats") ?? Doc.EMPTY, "'storageStats' of $collStats", ["scale"]);
  const scale = storage.any("scale") ?? 1;
  if (!isNumeric(scale)) storage.refuse("scale", "a number");
  else if (!(toNumber(scale) >= 1)) throw new SherdError(Code.BadValue, "'scale' of $collStats must be at least 1");
});

export const parseIndexStats = report("$indexStats", "collection", 28803, flags("$indexStats", [], 28803));

export const parseCurrentOp = report(
  "$currentOp",
  "cluster",
  Code.FailedToParse,
  flags(
    "$currentOp",
    ["allUsers", "idleConnections", "idleCursors", "idleSessions", "localOps", "truncateOps"],
    Code.FailedToParse,
  ),
);

export const parseShardedDataDistribution = report(
  "$shardedDataDistribution",
  "cluster",
  6789100,
  flags("$shardedDataDistribution", [], 6789100),
);

export const parseListLocalSessions = report("$listLocalSessions", "database", Code.TypeMismatch, (spec) => {
  const options = new Options(spec, "$listLocalSessions", ["allUsers", "users"]);
  const users = options.array("users") ?? [];
  if (options.boolean("allUsers") && users.length > 0) {
    throw new SherdError(Code.BadValue, "$listLocalSessions takes 'allUsers' or 'users', not both");
  }
  for (const user of users) {
    const owner = "a user of $listLocalSessions";
    const names = new Options(documentSpec(user, owner, Code.TypeMismatch), owner, ["user", "db"]);
    for (const name of ["user", "db"]) if (names.string(name) === undefined) names.missing(name);
  }
});

const listClusterCatalog = report(
  "$listClusterCatalog",
  "database",
  Code.FailedToParse,
  flags("$listClusterCatalog", ["shards", "balancingConfiguration"]),
);

export function parseListClusterCatalog(spec: Value, context: ParseContext): StreamStage {
  if (context.collection === undefined) return listClusterCatalog(spec, context);
  throw new SherdError(9621301, `$listClusterCatalog must be run ${WHERE.database}`);
}

/** Every query is planned afresh, so no plan is ever cached. */
export const parsePlanCacheStats = emptyReport(
  report(
    "$planCacheStats",
    "collection",
    Code.FailedToParse,
    flags("$planCacheStats", ["allHosts"], Code.FailedToParse),
  ),
);

/** There is no command that stores query settings. */
export const parseQuerySettings = emptyReport(
  report("$querySettings", "database", 7746800, flags("$querySettings", ["showDebugQueryShape"])),
);
