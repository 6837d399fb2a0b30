import { type Doc, describe, type Numeric, toNumber } from "@sherd/document";
import { printable } from "../terminal/terminal.ts";

/** With fewer values than this, a collection cannot be cut finely enough to even out several shards. */
const FEW_VALUES = 100;
const COMMON_SHARE = 0.1;

const amount = (document: Doc, name: string): number => toNumber(document.get(name) as Numeric);
const whole = (number: number): string => Math.round(number).toLocaleString("en-US");

function values(facts: Doc): string[] {
  const [sampled, distinct] = [amount(facts, "numDocsSampled"), amount(facts, "numDistinctValues")];
  const among = `${whole(sampled)} ${sampled < amount(facts, "numDocsTotal") ? "sampled " : ""}documents`;
  const isFew = distinct < FEW_VALUES && distinct < sampled / 2;
  const [commonest] = facts.get("mostCommonValues") as Doc[];
  const share = amount(commonest, "frequency") / sampled;
  const isCommon = share >= COMMON_SHARE && amount(commonest, "frequency") > 1;
  return [
    `${isFew ? "Bad" : "Good"}: it has ${whole(distinct)} ${distinct === 1 ? "value" : "values"} in ${among}.${isFew ? " There can be no more chunks than values. Add a field." : ""}`,
    isCommon
      ? `Bad: ${whole(100 * share)}% of the documents have ${describe(commonest.get("value"))}, and would always share one chunk.`
      : `Good: no value is common. The commonest is in ${whole(amount(commonest, "frequency"))} of them.`,
  ];
}

function order(monotonicity: Doc): string {
  const type = monotonicity.get("type");
  if (type === "unknown")
    return "Unknown: whether it rises. This router has seen too few inserts, and the _ids are no ObjectIds.";
  if (type !== "monotonic") return "Good: it does not rise or fall with new documents.";
  const direction = amount(monotonicity, "recordIdCorrelationCoefficient") > 0 ? "rises" : "falls";
  return `Bad: it ${direction} with new documents, so one shard would take all inserts. Hash it, or put another field first.`;
}

function routing(distribution: Doc, kind: "Reads" | "Writes"): string {
  const name = kind === "Reads" ? "reads" : "updates and deletes";
  if (!distribution.has(`percentageOfSingleShard${kind}`))
    return `Unknown: where ${name} would go. This router has seen none.`;
  const [one, some, all] = ["SingleShard", "MultiShard", "ScatterGather"].map((reach) =>
    amount(distribution, `percentageOf${reach}${kind}`),
  );
  const count = amount(distribution.get("sampleSize") as Doc, "total");
  return `${all > 50 ? "Bad" : "Good"}: of ${count} recent ${name}, ${whole(one)}% would go to one shard, ${whole(some)}% to the shards of a key range, and ${whole(all)}% to all.`;
}

/** The reply of `analyzeShardKey`, in words. */
export function keyVerdict(namespace: string, key: Doc, reply: Doc): string[] {
  const facts = reply.get("keyCharacteristics") as Doc;
  const findings = [
    ...values(facts),
    order(facts.get("monotonicity") as Doc),
    routing(reply.get("readDistribution") as Doc, "Reads"),
    routing(reply.get("writeDistribution") as Doc, "Writes"),
  ];
  return [`${describe(key)} as the shard key of ${namespace}`, ...findings.map((line) => `  ${line}`)].map(printable);
}
