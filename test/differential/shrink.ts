// Cuts a failing episode down to what is needed to show the difference: steps, then documents, the command, and indexes.
import { Chooser, simplerChoices } from "./chooser.ts";
import { MAIN, OTHER, RESULTS } from "./generators/definitions.ts";
import { show } from "./outcome.ts";

/** Shrinking stops after this many tries, with the smallest case so far. */
const MOST_TRIES = 600;

const showStep = ({ command, after = [] }) =>
  [show(command), ...after.map((each, at) => `  then ${at + 1}: ${show(each)}`)].join("\n");

/** The list without runs of its items, long runs first. */
function* shorterLists(items) {
  for (let size = items.length; size >= 1; size = size === 1 ? 0 : Math.ceil(size / 2))
    for (let at = 0; at < items.length; at += size) yield items.toSpliced(at, size);
}

function* simplerDocuments(documents) {
  yield* shorterLists(documents);
  if (documents.length > 3) return;
  for (const [at, document] of documents.entries()) {
    for (const [name, value] of Object.entries(document)) {
      if (["_id", "k", "n"].includes(name)) continue;
      const { [name]: _, ...rest } = document;
      yield documents.with(at, rest);
      if (Array.isArray(value))
        for (const shorter of shorterLists(value)) yield documents.with(at, { ...document, [name]: shorter });
    }
  }
}

/**
 * `failure` has the `contents` and `indexes` that the episode began with, its `earlier` steps, the `step` that differed
 * and the `difference`. Gives the smallest such failure that it finds.
 */
export async function shrink(judge, failure) {
  let best = failure;
  let tries = 0;

  async function attempt(candidate) {
    tries++;
    await judge.restore(candidate.indexes, candidate.contents);
    for (const step of candidate.earlier) await judge.run(step.value);
    const { difference } = await judge.run(candidate.step.value);
    if (difference) best = { ...candidate, difference };
    return difference !== undefined;
  }

  /**
   * Takes each candidate that still fails, and goes on from the same place among the candidates of the smaller failure,
   * until a whole pass gains nothing. `change` gives undefined for a candidate that is not worth a try.
   */
  async function reduce(candidates, change) {
    for (let [resumeAt, improved] = [0, true]; improved || resumeAt > 0; ) {
      const from = improved ? resumeAt : 0;
      [resumeAt, improved] = [from, false];
      let at = 0;
      for (const candidate of candidates()) {
        if (tries >= MOST_TRIES) return;
        const changed = at++ < from ? undefined : change(candidate);
        improved = changed !== undefined && (await attempt({ ...best, ...changed }));
        if (improved) {
          resumeAt = at - 1;
          break;
        }
      }
    }
  }

  const tried = new Set();
  function withChoice(choice) {
    const { generate, value } = best.step;
    const step = { generate, ...Chooser.run(choice, generate) };
    const text = showStep(step.value);
    if (tried.has(text) || text.length >= showStep(value).length) return undefined;
    tried.add(text);
    return { step };
  }

  const reduceDocuments = async () => {
    const text = show(best.step.value.command);
    for (const name of [MAIN, OTHER, RESULTS].filter(
      (each) => text.includes(each) || (each === MAIN && !text.includes("$documents")),
    ))
      await reduce(
        () => simplerDocuments(best.contents[name]),
        (documents) => ({ contents: { ...best.contents, [name]: documents } }),
      );
  };

  // Most differences need only the documents as they were before the last step.
  if (!(await attempt({ ...best, contents: judge.contents, earlier: [] })))
    await reduce(
      () => shorterLists(best.earlier),
      (earlier) => ({ earlier }),
    );
  await reduceDocuments();
  await reduce(() => simplerChoices(best.step.choice), withChoice);
  await reduceDocuments();
  if (best.step.value.command.aggregate !== 1)
    await reduce(
      () => shorterLists(best.indexes),
      (indexes) => ({ indexes }),
    );
  return best;
}

export function describeFailure({ contents, indexes, earlier, step, difference }, layout): string {
  const command = showStep(step.value);
  const lines = [];
  if (step.value.command.aggregate !== 1) {
    const { shardKey, options, viewPipeline, otherShardKey, otherIndexes } = layout;
    lines.push(
      `collection: ${show({ shardKey, ...options })}, indexes: ${show(indexes)}`,
      `${MAIN}: ${show(contents[MAIN])}`,
    );
    if (command.includes('"view"')) lines.push(`view: ${show(viewPipeline)}`);
    if (command.includes(OTHER))
      lines.push(`${OTHER}: ${show({ otherShardKey, otherIndexes })} ${show(contents[OTHER])}`);
    if (command.includes(RESULTS)) lines.push(`${RESULTS}: ${show(contents[RESULTS])}`);
  }
  lines.push(...earlier.map((each) => `after: ${showStep(each.value)}`), `command: ${command}`);
  lines.push(`  only Sherd:   ${difference.sherd.join(" ")}`, `  only MongoDB: ${difference.mongodb.join(" ")}`);
  return lines.join("\n");
}
