import type { Doc } from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import type { Fields } from "./fields.ts";
import type { Batches, PipelineHost } from "./host.ts";
import type { Downstream, MapStage, Stage } from "./stage.ts";

const STAGES_PER_STACK = 64;
/** What this many finished stages keep alive is not worth a further promise for each batch. */
const FEW_STAGES = 8;
const ENDED: IteratorResult<Doc[]> = { done: true, value: undefined };

function limitBefore(stage: Stage, after: number | undefined): number | undefined {
  if (stage.limit !== undefined) return Math.min(stage.limit, after ?? stage.limit);
  if (stage.skip !== undefined && after !== undefined) return stage.skip + after;
  return stage.isOneToOne ? after : undefined;
}

/** What lies ahead at each place in a pipeline: item `i` is for the input of stage `i`, the last for the output. */
export function lookAhead(stages: readonly Stage[], outputFields?: Fields): Downstream[] {
  const ahead: Downstream[] = [{ fields: outputFields, limit: undefined, next: undefined }];
  for (const next of stages.toReversed()) {
    const { fields, limit } = ahead[ahead.length - 1];
    ahead.push({ fields: next.needs(fields), limit: limitBefore(next, limit), next });
  }
  return ahead.reverse();
}

function mapOne(input: Doc, stages: readonly MapStage[]): Doc | undefined {
  let document: Doc | undefined = input;
  for (let at = 0; at < stages.length && document !== undefined; at++) document = stages[at].map(document);
  return document;
}

/** With a `limit` it stops there, so that a document which nobody reads cannot fail the pipeline. */
async function* runMaps(
  input: Batches,
  stages: readonly MapStage[],
  host: PipelineHost,
  limit = Number.POSITIVE_INFINITY,
): AsyncGenerator<Doc[]> {
  const { budget } = host;
  let left = limit;
  for await (const batch of input) {
    if (budget.mustWait) await budget.admit();
    let output: Doc[] = [];
    for (let i = 0; i < batch.length && left > 0; i++) {
      const document = mapOne(batch[i], stages);
      if (document !== undefined) {
        output.push(document);
        left--;
      }
      if (!budget.due()) continue;
      if (output.length > 0) yield output;
      output = [];
      await budget.pause();
    }
    if (output.length > 0) yield output;
    if (left === 0) return;
  }
}

/** Pulling a batch calls down through every stage before, so a long chain is cut by waits that unwind the stack. */
async function* withFreshStack(input: Batches): AsyncGenerator<Doc[]> {
  await Promise.resolve();
  for await (const batch of input) {
    yield batch;
    await Promise.resolve();
  }
}

/** A generator that has ended still holds its last batch, and the stages before it. This lets go of it then. */
function releasedAtEnd(input: Batches): Batches {
  let source: AsyncIterator<Doc[]> | undefined = input[Symbol.asyncIterator]();
  const iterator: AsyncIterator<Doc[]> = {
    async next() {
      const step = (await source?.next()) ?? ENDED;
      if (step.done) source = undefined;
      return step;
    },
    return: async () => (await source?.return?.()) ?? ENDED,
  };
  return { [Symbol.asyncIterator]: () => iterator };
}

/** Chains stages. Nothing happens until the result is read. */
export function runStages(
  stages: readonly Stage[],
  input: Batches,
  host: PipelineHost,
  ahead: readonly Downstream[] = lookAhead(stages),
): Batches {
  let stream = input;
  let stackStart = 0;
  let maps: MapStage[] = [];
  for (let at = 0; at < stages.length; at++) {
    const stage = stages[at];
    const downstream = ahead[at + 1];
    const { next } = downstream;
    if (at - stackStart >= STAGES_PER_STACK && maps.length === 0) [stream, stackStart] = [withFreshStack(stream), at];
    if (at >= FEW_STAGES && maps.length === 0) stream = releasedAtEnd(stream);
    if ("map" in stage) {
      maps.push(stage);
      if (next !== undefined && "map" in next) continue;
      stream = runMaps(stream, maps, host, downstream.limit);
      maps = [];
    } else if (stage.rows && next !== undefined && "run" in next && next.runOnRows) {
      stream = next.runOnRows(stream, stage.rows(downstream.fields), host);
      at++;
    } else stream = stage.run(stream, host, downstream);
  }
  return stream;
}

function mapAtOnce(documents: Doc[], stages: readonly MapStage[], budget: Budget, limit = documents.length): Doc[] {
  const output: Doc[] = [];
  for (let i = 0; i < documents.length && output.length < limit; i++) {
    const document = mapOne(documents[i], stages);
    if (document !== undefined) output.push(document);
    if (budget.due()) budget.pause();
  }
  return output;
}

/** For a few documents, passing them from stage to stage through promises costs more than the stages' work. */
export function runStagesAtOnce(
  stages: readonly Stage[],
  input: Doc[],
  host: PipelineHost,
  ahead: readonly Downstream[],
): Doc[] | undefined {
  if (!stages.every((stage) => "map" in stage || stage.runAtOnce !== undefined)) return undefined;
  let documents = input;
  let maps: MapStage[] = [];
  for (let at = 0; at < stages.length; at++) {
    const stage = stages[at];
    const downstream = ahead[at + 1];
    if ("map" in stage) {
      maps.push(stage);
      if (downstream.next !== undefined && "map" in downstream.next) continue;
      documents = mapAtOnce(documents, maps, host.budget, downstream.limit);
      maps = [];
    } else documents = stage.runAtOnce?.(documents, host, downstream) as Doc[];
    host.budget.pause();
  }
  return documents;
}

export async function* oneBatch(documents: Doc[]): AsyncGenerator<Doc[]> {
  if (documents.length > 0) yield documents;
}
