// The differences that the manual lists. Each `subject` is the first cell of a row in docs/reference/compatibility.md.
import { show } from "./outcome.ts";

const COLLECTION_SCAN = { hint: { $natural: 1 } };
const BARRIER = { $_internalInhibitOptimization: {} };

/** MongoDB is asked again without its indexes and rewrites. If it then agrees with Sherd, it has contradicted itself. */
export const withoutOptimiser = {
  subject: "answers that depend on the plan",
  rewrite(command, indexes) {
    const hinted = indexes.find(({ name }) => name === command.hint);
    // A hint for such an index asks for only the documents in it.
    if (hinted?.sparse || hinted?.partialFilterExpression) return undefined;
    const scanning = (each) => (each.document ? each : { ...each, ...COLLECTION_SCAN });
    if (command.find || command.count || command.distinct || command.findAndModify) return scanning(command);
    const statements = ["updates", "deletes", "ops"].find((name) => name in command);
    if (statements) return { ...command, [statements]: command[statements].map(scanning) };
    if (typeof command.aggregate !== "string") return undefined;
    return scanning({ ...command, pipeline: command.pipeline.flatMap((stage) => [BARRIER, stage]) });
  },
};

/** In a batch, any statement's error counts. */
const says = ({ reply, later }, pattern) =>
  [reply, ...later]
    .flatMap((each) => [each, ...(each.writeErrors ?? []), ...(each.results ?? [])])
    .some((each) => pattern.test(each?.errmsg ?? ""));
/** The first line in which the two sides differ, as each has it. */
const firstDifference = (...sides) => {
  const at = sides[0].lines.findIndex((line, i) => line !== sides[1].lines[i]);
  return sides.map(({ lines }) => lines[at] ?? "");
};
const failsWith = (side, ...codes) => codes.includes(Number(side.error.code));
/** The errors that a write gives before it looks at a document. */
const isMalformed = (side) =>
  failsWith(side, 2, 9, 40, 28667, 28724, 31249, 31250, 31252, 31253, 31254, 31310, 167, 168);
const withView = (text, { viewPipeline }) => (text.includes('"view"') ? text + show(viewPipeline) : text);
const withoutNulls = (lines) => lines.join().replace(/null|[, ]/g, "");
const RESHAPING = /\$(set|addFields|unset|setField|unsetField|project|unwind|fill|replaceRoot):|projection:/g;
const withoutModified = (lines) => lines.join().replace(/nModified: \d+/g, "");
const ALWAYS_FALSE = /\$(all|in): \[\]|\$not: \{\$nin: \[\]/;
const NO_MATCH = /^\{((idx: \d+, )?n: 0, nModified: 0|lastErrorObject: \{n: 0, updatedExisting: false\}, value: null)/;
/** Parallel arrays, a duplicate key, and an array under a hashed index. */
const withoutIndexFaults = (lines) => lines.join().replace(/code: (171|11000|16766)\b/g, "code");
const NUMBERED_STEP = /"[\w.]+\.\d[\w.]*": -?1/;

/**
 * `applies` gets the `step`, its command as `text`, what `sherd` and `mongodb` did, the collection's `layout`, `indexes` and
 * `documents`, and `agreeUnder`, which tries a looser comparison. Keep each test as narrow as the manual's row.
 */
export const KNOWN_DIFFERENCES = [
  withoutOptimiser,
  {
    subject: "additions of MongoDB 8.3",
    applies: ({ text, sherd, mongodb }) =>
      says(sherd, /the (array|object|regex|timestamp|minKey|maxKey|binData).* into string|array.* into binData/s) ||
      (/\$convert.*onError/.test(text) && /^\{result: "([[{/]|Timestamp|M..Key)/.test(mongodb.lines[1])) ||
      (/\$replace(One|All)|\$split/.test(text) && says(mongodb, /regular expression/)),
  },
  {
    subject: "the fields that an upsert takes from its filter",
    applies: ({ text, agreeUnder }) => text.includes("upsert: true") && agreeUnder({ sortsFields: true }),
  },
  {
    subject: "an upsert whose filter is always false",
    applies: ({ text, mongodb }) =>
      text.includes("upsert: true") &&
      ALWAYS_FALSE.test(text) &&
      (/upserted: .*ObjectId/.test(mongodb.lines.join()) || mongodb.error.code !== undefined),
  },
  {
    subject: "an update that leaves the same bytes",
    applies: ({ text, sherd, mongodb }) =>
      /\$replaceWith|\$each.*\$(sort|slice)/.test(text) &&
      withoutModified(sherd.lines) === withoutModified(mongodb.lines),
  },
  {
    subject: "`$merge` under a default collation",
    applies: ({ text, mongodb }) => text.includes("keepExisting") && says(mongodb, /'collation.locale' is missing/),
  },
  {
    subject: "a document that `$merge` inserts",
    applies: ({ text, agreeUnder }) => text.includes('whenMatched: "merge"') && agreeUnder({ sortsFields: true }),
  },
  {
    subject: "a field that a pipeline removes and sets again",
    applies: ({ text, layout, agreeUnder }) =>
      (withView(text, layout).match(RESHAPING)?.length > 1 && agreeUnder({ sortsFields: true })) ||
      /\$objectToArray: \{\$setField: \{field: ("\w+"), input: \{\$unsetField: \{field: \1/.test(text),
  },
  {
    subject: "equal values in extremes, percentiles and sets",
    applies: ({ text, agreeUnder }) =>
      /\$(min|max|maxN|median|percentile|setUnion|setIntersection):/.test(text) && agreeUnder({ byValue: true }),
  },
  {
    subject: "a write without the shard key that matches nothing",
    applies: ({ step, layout, sherd, mongodb }) =>
      layout.shardKey &&
      // With `errorsOnly` the reply does not say which statements matched. One that did would have failed.
      (step.command.errorsOnly || mongodb.lines.some((line) => NO_MATCH.test(line))) &&
      (((isMalformed(sherd) || says(sherd, /takes a number/)) &&
        (!isMalformed(mongodb) || Number(mongodb.error.idx) > Number(sherd.error.idx))) ||
        sherd.lines[0] === "{lastErrorObject: {n: 0}, value: null}"),
  },
  {
    subject: "a numbered step in an index or a sort",
    applies: ({ text, indexes, documents, sherd, mongodb }) =>
      (says(mongodb, /parallel arrays/) && NUMBERED_STEP.test(text + show(indexes))) ||
      says(sherd, /\.\d\.\w+ (and \S+ )?are both arrays/) ||
      (/"m\.0": -?1/.test(text) && /\bm: \[\[\]/.test(show(documents) + mongodb.lines)),
  },
  {
    subject: "a command with several faults",
    applies: ({ sherd, mongodb }) =>
      withoutIndexFaults(sherd.lines) === withoutIndexFaults(mongodb.lines) ||
      (says(mongodb, /Path collision/) && sherd.error.code !== undefined) ||
      ([sherd, mongodb].every(isMalformed) &&
        [sherd, mongodb].some((side) => failsWith(side, 40, 167, 168, 28667, 28724))),
  },
  {
    subject: "an expression with several faulty or null operands",
    applies: ({ step, sherd, mongodb }) =>
      step.hasSeveralRisks &&
      [sherd, mongodb].every((side) => side.error.code !== undefined || /^\{result: \[?null\b/.test(side.lines[1])),
  },
  {
    subject: "a faulty constant that is never used",
    applies: ({ step, text, sherd, mongodb }) =>
      step.hasSeveralRisks &&
      /\$(first|last|min|max)N/.test(text) &&
      says(sherd, /^'n' must|^\$\w+N needs/) &&
      mongodb.error.code === undefined,
  },
  {
    subject: "conditions that MongoDB fails to rewrite",
    applies: ({ text, mongodb }) =>
      (ALWAYS_FALSE.test(text) && says(mongodb, /without a top-level field name/)) ||
      (text.includes("$elemMatch") && says(mongodb, /unknown top level operator/)),
  },
  {
    subject: "`$in` inside `$expr` under a collation",
    applies: ({ text, layout }) =>
      (text.includes("collation: ") || layout.options.collation) &&
      /\$expr: .*\$in: \["\$[\w.]+", \[[^\]]*"/.test(withView(text, layout)),
  },
  {
    subject: "`$min` and `$max` under a command's collation",
    applies: ({ text, layout, sherd, mongodb }) =>
      layout.shardKey &&
      /(u|update|updateMods): \{.*\$(min|max): \{[^}]*".*collation: /.test(text) &&
      [sherd, mongodb].every(({ error }) => error.code === undefined),
  },
  {
    subject: "an insert of a key that was deleted after the snapshot",
    applies: ({ step, sherd, mongodb }) =>
      step.after?.some((command) => command.delete) &&
      /code: 112.*\n.*code: 11000/.test(firstDifference(sherd, mongodb).join("\n")),
  },
  {
    subject: "replacing the empty string",
    applies: ({ text, mongodb }) => text.includes("$replaceAll") && mongodb.lines.join().includes("\ufffd"),
  },
  {
    subject: "zero to the power of the decimal -0",
    applies: ({ text, mongodb }) => text.includes('Decimal128("-0")') && failsWith(mongodb, 28764),
  },
  {
    subject: "the hash of a decimal, or of 2^63",
    applies: ({ text }) =>
      text.includes("$toHashedIndexKey") &&
      /Decimal128\("-?\d+\.\d*[1-9]|\$toDecimal|9223372036854776000|9223372036854775808/.test(text),
  },
  {
    subject: "`$densify`",
    applies: ({ text, sherd, mongodb }) =>
      failsWith(mongodb, 5876900) ||
      (/partitionByFields.*"full"/.test(text) && sherd.lines.every((line) => mongodb.lines.includes(line))),
  },
  {
    subject: "a missing default of `$zip`",
    applies: ({ text, sherd, mongodb }) =>
      text.includes("defaults: [") && withoutNulls(sherd.lines) === withoutNulls(mongodb.lines),
  },
];
