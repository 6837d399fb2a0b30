import type { Doc } from "@sherd/document";
import { ALWAYS, type Filter } from "../filters/filter.ts";
import type { Groups } from "../planner/request.ts";
import { keepFieldsBson } from "../stages/keep-fields.ts";
import { limitBson } from "../stages/limit.ts";
import { BATCH_DOCUMENTS } from "./batching.ts";
import type { Fields } from "./fields.ts";
import type { Batches, Namespace, PipelineHost } from "./host.ts";
import { groupsFor } from "./leading-groups.ts";
import { combine } from "./merge-inputs.ts";
import { lookAhead, runStages, runStagesAtOnce } from "./run.ts";
import type { Downstream, Findings, Split, Stage } from "./stage.ts";

/** The start of a pipeline, as a query that the planner can serve from an index. */
export interface LeadingQuery {
  readonly filter: Doc | undefined;
  readonly parsedFilter: Filter;
  readonly sort: Doc | undefined;
  /** How many of the matching documents, in the order of `sort`, are passed over, and how many are read after those. */
  readonly skip: number | undefined;
  readonly limit: number | undefined;
  /** Present if the stage after the sort needs only one document of each group. */
  readonly groups: Groups | undefined;
  /** What remains to be run on the matching documents. A plan that `isSorted` has applied the sort, skip and limit. */
  rest(isSorted: boolean): Pipeline;
}

export interface RunOptions {
  /** Unsorted inputs are read one after the other, which keeps the order of a scan that was cut into ranges. */
  readonly concatenate?: boolean;
}

/** A valid, optimised pipeline. It may run many times, but not twice at once. */
export class Pipeline {
  readonly #stages: readonly Stage[];
  readonly #findings: Findings;
  readonly #ahead: readonly Downstream[];

  constructor(stages: readonly Stage[], findings: Findings) {
    this.#stages = stages;
    this.#findings = findings;
    this.#ahead = lookAhead(stages);
  }

  /** They may include internal stages. */
  get stages(): Doc[] {
    return this.#stages.map(({ bson }) => bson);
  }

  /** As the user wrote them, sub-pipelines included. */
  get stageNames(): ReadonlySet<string> {
    return this.#findings.stageNames;
  }

  /** The collections and views that stages name, sub-pipelines included. */
  get reads(): readonly Namespace[] {
    return this.#findings.reads;
  }

  get writes(): Namespace | undefined {
    return this.#findings.writes;
  }

  /** False if the first stage makes its own documents; such a pipeline runs with no inputs. */
  get readsCollection(): boolean {
    return this.#stages[0]?.isSource !== true;
  }

  /** If not, all of it can run wherever its input is. */
  get needsCluster(): boolean {
    return this.#stages.some(({ needsCluster }) => needsCluster);
  }

  /** No stage holds documents back, so results come as the input does. */
  get isStreaming(): boolean {
    return this.#stages.every(({ isIndependent, isStreaming }) => isIndependent || isStreaming);
  }

  /** The top-level fields of the input that can affect the result. */
  get fields(): Fields {
    return this.#ahead[0].fields;
  }

  /** How many documents of the input can affect the result, if only the first so many can. */
  get inputLimit(): number | undefined {
    return this.#ahead[0].limit;
  }

  /** For a pipeline that only counts its input: its output for so many documents. */
  get ofCount(): ((count: number) => Doc[]) | undefined {
    return this.#stages.length === 1 ? this.#stages[0].ofCount : undefined;
  }

  /** Cuts the pipeline at the first stage that must see all documents. A shard part can be split again. */
  split(): Split {
    const { stages } = this;
    const at = this.#cutAt;
    if (at === stages.length) return { shard: stages, merge: [] };
    const { fields, limit } = this.#ahead[at];
    const cut = this.#stages[at].split?.(this.#ahead[at + 1]) ?? {
      shard: this.#stages[at].isSource ? [] : keepFieldsBson(fields),
      merge: [stages[at]],
    };
    const enough = limit === undefined || this.#stages[at].limit !== undefined ? [] : [limitBson(limit)];
    return { shard: [...stages.slice(0, at), ...enough, ...cut.shard], merge: [...cut.merge, ...stages.slice(at + 1)] };
  }

  /** The merging part of `split`, compiled. Only a stage that the cut has made goes through `parse`. */
  merging(parse: (stages: readonly Doc[]) => Pipeline): Pipeline {
    const at = this.#cutAt;
    const made = this.#stages[at]?.split?.(this.#ahead[at + 1]).merge;
    const stages = made ? [...parse(made).#stages, ...this.#stages.slice(at + 1)] : this.#stages.slice(at);
    return new Pipeline(stages, this.#findings);
  }

  /**
   * Whether a shard with all of the input should run all stages. It should not if it would have to finish a long result
   * before giving any, which the merging side could pass on as it comes.
   */
  get suitsOneShard(): boolean {
    const at = this.#cutAt;
    if (at === this.#stages.length) return true;
    if (this.needsCluster) return false;
    const passesOn = ({ isIndependent, isStreaming, sort }: Stage, place: number): boolean =>
      isIndependent || isStreaming || (place === 0 && sort !== undefined);
    const { limit = Number.POSITIVE_INFINITY } = this.#ahead[this.#stages[at].sort ? at + 1 : at];
    return limit <= BATCH_DOCUMENTS || !this.#stages.slice(at).every(passesOn);
  }

  /** The place of the first stage that must see all documents, or else the number of stages. */
  get #cutAt(): number {
    const at = this.#stages.findIndex(({ isIndependent }) => !isIndependent);
    return at < 0 ? this.#stages.length : at;
  }

  peel(): LeadingQuery {
    const filter = this.#stages[0]?.filter;
    const afterFilter = filter === undefined ? 0 : 1;
    const sort = this.#stages[afterFilter]?.sort;
    const afterSort = sort === undefined ? afterFilter : afterFilter + 1;
    const next = this.#stages[afterSort];
    let [afterWindow, skip, limit] = [afterSort, 0, Number.POSITIVE_INFINITY];
    for (const stage of this.#stages.slice(afterSort)) {
      // A plan cannot be limited to no documents, so a skip past a limit stays a stage.
      if ((stage.skip ?? stage.limit) === undefined || (stage.skip ?? 0) >= limit) break;
      skip += stage.skip ?? 0;
      limit = Math.min(limit - (stage.skip ?? 0), stage.limit ?? limit);
      afterWindow++;
    }
    limit = Math.min(limit, this.#ahead[afterWindow].limit ?? limit);
    return {
      filter,
      parsedFilter: this.#stages[0]?.parsedFilter ?? ALWAYS,
      sort,
      skip: skip > 0 ? skip : undefined,
      limit: Number.isFinite(limit) ? limit : undefined,
      groups: next && groupsFor(next, sort),
      rest: (isSorted) => new Pipeline(this.#stages.slice(isSorted ? afterWindow : afterFilter), this.#findings),
    };
  }

  /**
   * The result for a few documents, under a trial's budget. Several inputs are given one after the other. There is no
   * result, and nothing is done, unless every stage can run this way.
   */
  runAtOnce(documents: Doc[], host: PipelineHost): Doc[] | undefined {
    return runStagesAtOnce(this.#stages, documents, host, this.#ahead);
  }

  /** `inputs` are one scan, or the outputs of a shard part. No batch of the result is empty. */
  async *run(inputs: readonly Batches[], host: PipelineHost, options: RunOptions = {}): AsyncGenerator<Doc[]> {
    const input =
      inputs.length === 1
        ? inputs[0]
        : (this.#stages[0]?.mergeInputs?.(inputs) ?? combine(inputs, options.concatenate === true));
    for await (const batch of runStages(this.#stages, input, host, this.#ahead)) if (batch.length > 0) yield batch;
  }
}
