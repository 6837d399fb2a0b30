import { type Doc, joinDocuments } from "@sherd/document";
import type { FindQuery } from "@sherd/protocol";
import type { Batches, Pipeline, PipelineHost, Plan, Scope } from "@sherd/query";
import { type Output, OutputWriter } from "./output.ts";
import { parseStages, type Remainder } from "./prepare-query.ts";
import { compileShape, type Reshape } from "./shape.ts";

const MAX_AT_ONCE = 256;

/** What follows a search, compiled for one run: the stages, and then the shape that a find gives each document. */
export class Execution {
  readonly #pipeline: Pipeline | undefined;
  readonly #reshape: Reshape | undefined;

  constructor(
    { stages, pipeline }: Omit<Remainder, "isBlocking">,
    find: FindQuery | undefined,
    plan: Plan,
    scope: Scope,
  ) {
    this.#pipeline = stages.length === 0 ? undefined : (pipeline ?? parseStages(stages, scope));
    this.#reshape = find && compileShape(find, plan, scope);
  }

  /** The stages look at no field of any document. */
  get onlyCounts(): boolean {
    return this.#pipeline?.fields?.size === 0;
  }

  /** The results for these documents, if that takes no stages. */
  pack(documents: readonly Doc[], { budget }: Scope): Buffer | undefined {
    const reshape = this.#reshape;
    if (this.#pipeline !== undefined || reshape?.mayGrow) return undefined;
    if (reshape === undefined) return joinDocuments(documents);
    return joinDocuments(
      documents.map((document) => {
        if (budget.due()) budget.pause();
        return reshape.apply(document);
      }),
    );
  }

  /** The output for a few documents under a trial's budget, if the stages can give it without waiting. */
  runAtOnce(documents: Doc[], host: PipelineHost, path: () => string): Output | undefined {
    if (documents.length > MAX_AT_ONCE && !this.onlyCounts) return undefined;
    const results = this.#pipeline === undefined ? documents : this.#pipeline.runAtOnce(documents, host);
    if (results === undefined) return undefined;
    const writer = new OutputWriter(path);
    try {
      for (const document of results) {
        writer.add(this.#reshape?.apply(document) ?? document);
        if (host.budget.due()) host.budget.pause();
      }
      return writer.finish();
    } finally {
      writer.close();
    }
  }

  /** `inputs` are what the search finds, or in order the outputs of the parts into which it was split. */
  async run(inputs: readonly Batches[], host: PipelineHost, path: () => string): Promise<Output> {
    const reshape = this.#reshape;
    const writer = new OutputWriter(path);
    try {
      for await (const batch of this.#pipeline?.run(inputs, host, { concatenate: true }) ?? inputs[0]) {
        for (const document of batch) writer.add(reshape === undefined ? document : reshape.apply(document));
        await host.budget.pause();
      }
      return writer.finish();
    } finally {
      writer.close();
    }
  }
}
