// The `aggregate` that opens a change stream: its options, its rights and where it starts.
import { Code, Doc, FieldParser, type FieldValues, field, SherdError, type Value } from "@sherd/document";
import {
  type ClusterTime,
  fromTimestamp,
  INTERNAL_DATABASES,
  LATEST_TIME,
  parsePosition,
  positionThrough,
  READ_CHANGES,
  type StreamPosition,
  timeBehind,
  VIEWS,
  type Watch,
} from "@sherd/protocol";
import { compileEventStages, evaluateLet, parseCollation, Scope } from "@sherd/query";
import { Budget } from "@sherd/runtime";
import { Cursor } from "../operations/cursor.ts";
import type { Operation } from "../operations/operation.ts";
import { firstBatchReply } from "../reads/cursor-replies.ts";
import { contextOf } from "../reads/reading.ts";
import { ChangeStream } from "./change-stream.ts";
import { MergedFeeds } from "./merged-feeds.ts";

const SPLIT_STAGE = "$changeStreamSplitLargeEvent";
/** No database has this name, so only a right on every database covers it. */
const ANY_DATABASE = "$any";

const OPTION_FIELDS = {
  resumeAfter: field.document,
  startAfter: field.document,
  startAtOperationTime: field.timestamp,
  fullDocument: field.choice(["default", "updateLookup", "whenAvailable", "required", "always"]),
  fullDocumentBeforeChange: field.choice(["off", "whenAvailable", "required"]),
  allChangesForCluster: field.flag,
  showExpandedEvents: field.flag,
  showSystemEvents: field.flag.refused("showSystemEvents"),
  showMigrationEvents: field.flag.refused("showMigrationEvents"),
  showRawUpdateDescription: field.flag.refused("showRawUpdateDescription"),
};
const OPTIONS = new FieldParser(OPTION_FIELDS);
type Options = FieldValues<typeof OPTION_FIELDS>;

type Opening = Operation<{ pipeline: Value[]; collation: Doc | undefined; let: Doc | undefined }>;

function stageName(stage: Value | undefined): string | undefined {
  return stage instanceof Doc && stage.size === 1 ? stage.names[0] : undefined;
}

export function opensChangeStream(stages: readonly Value[]): boolean {
  return stageName(stages[0]) === "$changeStream";
}

function watchOf(operation: Operation, namespace: string | undefined, options: Options): Watch {
  const { database, router } = operation;
  const collection = namespace?.slice(database.length + 1);
  const isCluster = options.allChangesForCluster === true;
  if (isCluster && (database !== "admin" || collection !== undefined))
    throw new SherdError(Code.InvalidOptions, "allChangesForCluster needs the database admin, and aggregate: 1");
  if (!isCluster && (INTERNAL_DATABASES.includes(database) || collection?.startsWith("system.")))
    throw new SherdError(
      Code.InvalidNamespace,
      `$changeStream may not be opened on the internal ${namespace ?? database}`,
    );
  for (const action of ["changeStream", "find"] as const)
    operation.demand(action, isCluster ? ANY_DATABASE : (namespace ?? database));
  if (namespace !== undefined && router.catalog.view.get(VIEWS, namespace) !== undefined)
    throw new SherdError(Code.CommandNotSupportedOnView, `${namespace} is a view, and has no changes of its own`);
  return {
    database: isCluster ? undefined : database,
    collection,
    isExpanded: options.showExpandedEvents === true,
    fullDocument: options.fullDocument ?? "default",
    fullDocumentBeforeChange: options.fullDocumentBeforeChange ?? "off",
  };
}

/** What the client has had, if it says. */
function namedPosition({ resumeAfter, startAfter, startAtOperationTime }: Options): StreamPosition | undefined {
  if (resumeAfter && startAfter) throw new SherdError(50865, "give either resumeAfter or startAfter, and not both");
  const token = resumeAfter ?? startAfter;
  if (token && startAtOperationTime)
    throw new SherdError(40674, "give either a resume token or startAtOperationTime, and not both");
  if (token === undefined)
    return startAtOperationTime && positionThrough(Math.max(0, fromTimestamp(startAtOperationTime) - 1));
  const position = token.get("_data");
  if (typeof position !== "string") throw new SherdError(40647, "a resume token needs the string _data");
  if (!/^([0-9a-f]{2})*$/i.test(position))
    throw new SherdError(Code.FailedToParse, "the _data of a resume token must be hex digits");
  if (parsePosition(position).isInvalidate && resumeAfter)
    throw new SherdError(Code.InvalidResumeToken, "a stream cannot be resumed after its invalidate; use startAfter");
  return position;
}

/** No write that has been acknowledged is later. */
async function latestTime({ router, deadline, readPreference }: Operation): Promise<ClusterTime> {
  await router.catalog.refresh();
  const asked = router.shards.all().filter(({ hasPrimary }) => hasPrimary || readPreference.mode === "primary");
  const times = await Promise.all(asked.map((shard) => shard.call(LATEST_TIME, null, { deadline, idempotent: true })));
  return Math.max(router.clusterTime, ...times);
}

function checkCommand({ transaction, body }: Operation): void {
  if (transaction !== undefined)
    throw new SherdError(Code.OperationNotSupportedInTransaction, "a transaction cannot open a change stream");
  const level = (body.get("readConcern") as Doc | undefined)?.get("level") ?? "majority";
  if (level !== "majority")
    throw new SherdError(Code.InvalidOptions, `$changeStream cannot have the read concern ${level}, only majority`);
}

/** `namespace` is undefined for `{aggregate: 1}`. */
export async function openChangeStream(
  operation: Opening,
  namespace: string | undefined,
  batchSize: number,
): Promise<Doc> {
  const { router, args, readPreference: preference } = operation;
  checkCommand(operation);
  const [first, ...rest] = args.pipeline;
  const [spec] = (first as Doc).values;
  if (!(spec instanceof Doc)) throw new SherdError(6188500, "$changeStream takes a document of options");
  const options = OPTIONS.parse(spec, "$changeStream");
  const watch = watchOf(operation, namespace, options);
  const splitAt = rest.findIndex((stage) => stageName(stage) === SPLIT_STAGE);
  if (splitAt >= 0 && splitAt < rest.length - 1) throw new SherdError(7182802, `${SPLIT_STAGE} must be the last stage`);
  const stages = (splitAt < 0 ? rest : rest.slice(0, -1)) as Doc[];
  const collation = parseCollation(args.collation);
  const settings = contextOf(operation, collation && args.collation, {});
  const budget = new Budget(undefined, undefined, router.clock);
  const scopeWith = (variables?: Doc): Scope =>
    new Scope({ collation, variables, now: settings.nowMs, userRoles: settings.userRoles, budget });
  const context = { ...settings, variables: args.let && evaluateLet(args.let, scopeWith()) };
  const runStages = compileEventStages(stages, scopeWith(context.variables));
  const named = namedPosition(options);
  const openedAt = await latestTime(operation);
  const after = named ?? positionThrough(openedAt);
  if (named === undefined) {
    // From here on, every write gets a later time than the stream's start, whatever the shards' clocks say.
    const request = { watch, stages: [], context, after, reach: openedAt, waitMs: 0 };
    const call = { deadline: operation.deadline, idempotent: true, preference };
    await Promise.all(router.shards.all().map((shard) => shard.call(READ_CHANGES, request, call)));
  }
  // An event may have fragments or an invalidate that the client has not had, so its time is read again.
  const start = positionThrough(Math.max(0, timeBehind(after)));
  const feeds = new MergedFeeds(router, { preference, request: { watch, stages, context } }, start);
  const stream = new ChangeStream(operation, feeds, batchSize, {
    runStages,
    splitsLargeEvents: splitAt >= 0,
    after,
    openedAt,
  });
  const cursor = new Cursor(operation, namespace ?? `${operation.database}.$cmd.aggregate`, stream, {
    reading: stream,
    isOpenEnded: true,
    awaitsData: true,
  });
  try {
    return firstBatchReply(operation, cursor, await cursor.take(batchSize), false);
  } catch (error) {
    cursor.close();
    throw error;
  }
}
