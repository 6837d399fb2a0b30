// Runs pipelines on documents in memory, the way a router and its shards would.

import { Doc, formatJson, joinDocuments, parseJson, splitDocuments, type Value } from "@sherd/document";
import { Budget } from "@sherd/runtime";
import type { Collation } from "../../collation/collation.ts";
import { Scope } from "../../scope.ts";
import type { Batches, ClusterHost, PipelineHost, SpillFile } from "../host.ts";
import { parsePipeline } from "../parse.ts";
import type { Pipeline } from "../pipeline.ts";
import { oneBatch } from "../run.ts";

export interface Setup {
  /** With a number, the pipeline is split and its input cut into that many consecutive parts. */
  readonly shards?: number;
  /** A pipeline that can run at once does. */
  readonly atOnce?: boolean;
  readonly batchSize?: number;
  readonly memoryLimitBytes?: number;
  readonly allowDiskUse?: boolean;
  readonly collation?: Collation | undefined;
  readonly collections?: Readonly<Record<string, readonly Doc[]>>;
  /** What joins are told about the other collections. */
  readonly isIndexed?: boolean;
  readonly budget?: Budget;
}

/** Plain data as Extended JSON reads it: whole numbers are int32 and others doubles. */
export function toDocs(plain: readonly unknown[]): Doc[] {
  return parseJson(JSON.stringify(plain)) as Doc[];
}

export function toPlain(documents: Doc[]): Record<string, unknown>[] {
  return JSON.parse(formatJson(documents));
}

function refuse(): never {
  throw new Error("this needs a real router");
}

export class Rig {
  spillFilesMade = 0;
  spillFilesOpen = 0;
  /** The stages of each query on another collection. */
  readonly foreignQueries: (readonly Doc[])[] = [];
  readonly #setup: Setup;
  readonly #host: PipelineHost;

  constructor(setup: Setup = {}) {
    this.#setup = setup;
    this.#host = {
      budget: setup.budget ?? new Budget(),
      memoryLimitBytes: setup.memoryLimitBytes,
      createSpillFile: setup.allowDiskUse === false ? undefined : () => this.#createSpillFile(),
    };
  }

  async run(documents: readonly Doc[] | undefined, stages: readonly Value[], variables?: Doc): Promise<Doc[]> {
    const output: Doc[] = [];
    for await (const batch of this.#stream(documents, stages, variables, 0)) output.push(...batch);
    return output;
  }

  #stream(
    documents: readonly Doc[] | undefined,
    stages: readonly Value[],
    variables: Doc | undefined,
    depth: number,
  ): Batches {
    const { shards, collation, collections } = this.#setup;
    const scope = new Scope({ collation, variables });
    const options = { db: "test", collection: documents && "input", depth };
    const cluster: ClusterHost = {
      aggregate: ({ collection }, specs, values, innerDepth) => {
        this.foreignQueries.push(specs);
        const all = Doc.fromEntries([...values.entries(), ...(variables?.entries() ?? [])]);
        return this.#stream(collections?.[collection] ?? [], specs, all, innerDepth);
      },
      hasIndexOn: async () => this.#setup.isIndexed ?? false,
      report: refuse,
      command: refuse,
      shardKeyFields: refuse,
    };
    const routerHost = { ...this.#host, cluster };
    const pipeline = parsePipeline(stages, scope, options);
    if (documents === undefined || !pipeline.readsCollection) return pipeline.run([], routerHost);
    const isAtOnce = this.#setup.atOnce === true;
    const result = isAtOnce && shards === undefined ? pipeline.runAtOnce([...documents], this.#host) : undefined;
    if (result !== undefined) return oneBatch(result);
    if (shards === undefined) return pipeline.run([this.#scan(documents)], routerHost);
    const { shard } = pipeline.split();
    const parse = (part: readonly Doc[]) =>
      parsePipeline(
        part.map((stage) => stage.detach()),
        scope,
        { ...options, internal: true },
      );
    const share = Math.ceil(documents.length / shards);
    const inputs = Array.from({ length: shards }, (_, at) =>
      this.#send(parse(shard).run([this.#scan(documents.slice(at * share, (at + 1) * share))], this.#host)),
    );
    const merge = pipeline.merging(parse);
    return isAtOnce
      ? this.#mergeAtOnce(merge, inputs, routerHost)
      : merge.run(inputs, routerHost, { concatenate: true });
  }

  async *#mergeAtOnce(merge: Pipeline, inputs: readonly Batches[], host: PipelineHost): AsyncGenerator<Doc[]> {
    const parts: Doc[][] = inputs.map(() => []);
    for (const [at, input] of inputs.entries()) for await (const batch of input) parts[at].push(...batch);
    const result = merge.runAtOnce(parts.flat(), host);
    yield* result ? oneBatch(result) : merge.run(parts.map(oneBatch), host, { concatenate: true });
  }

  async *#scan(documents: readonly Doc[]): AsyncGenerator<Doc[]> {
    const { batchSize = 100 } = this.#setup;
    for (let at = 0; at < documents.length; at += batchSize)
      yield splitDocuments(joinDocuments(documents.slice(at, at + batchSize)));
  }

  async *#send(batches: Batches): AsyncGenerator<Doc[]> {
    for await (const batch of batches) yield splitDocuments(joinDocuments(batch));
  }

  #createSpillFile(): SpillFile {
    const blocks = new Map<number, Buffer>();
    let length = 0;
    this.spillFilesMade++;
    this.spillFilesOpen++;
    return {
      append(bytes) {
        blocks.set(length, Buffer.from(bytes));
        length += bytes.length;
      },
      read: (position) => blocks.get(position) as Buffer,
      remove: () => this.spillFilesOpen--,
    };
  }
}

/** Runs plain stages on plain documents. */
export async function aggregate(
  documents: readonly unknown[],
  stages: readonly unknown[],
  setup?: Setup,
): Promise<Record<string, unknown>[]> {
  return toPlain(await new Rig(setup).run(toDocs(documents), toDocs(stages)));
}
