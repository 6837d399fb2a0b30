import { type Doc, joinDocuments } from "@sherd/document";
import type { QueryContext } from "@sherd/protocol";
import { type Batches, type Pipeline, type PipelineHost, parseCollation, parsePipeline, Scope } from "@sherd/query";
import type { Budget } from "@sherd/runtime";
import { type Output, OutputWriter } from "./output.ts";
import { Scan } from "./scan.ts";
import type { ScanPosition, ScanSpec } from "./scan-spec.ts";
import { compileShape, type Reshape, type Shape } from "./shape.ts";

/** Work that any thread can do: scan from a position, run stages on what is found, and shape the results. */
export interface Job {
  readonly context: QueryContext;
  readonly scan: ScanSpec;
  readonly position: ScanPosition;
  readonly stages: readonly Doc[];
  readonly shape?: Shape;
}

export function scopeOf({ collation, variables, nowMs, userRoles }: QueryContext, budget: Budget): Scope {
  return new Scope({ collation: parseCollation(collation), variables, now: nowMs, userRoles, budget });
}

/** The router has checked the stages, and keeps those that name other collections. */
export function parseStages(stages: readonly Doc[], scope: Scope): Pipeline {
  return parsePipeline(stages, scope, { db: "", collection: "", internal: true });
}

/** A job, compiled for one run. */
export class Execution {
  readonly scan: Scan;
  readonly #pipeline: Pipeline | undefined;
  readonly #reshape: Reshape | undefined;

  constructor({ context, scan, position, stages, shape }: Job, budget: Budget) {
    const scope = scopeOf(context, budget);
    this.#pipeline = stages.length === 0 ? undefined : parseStages(stages, scope);
    this.#reshape = shape && compileShape(shape, scan, scope);
    this.scan = new Scan(scan, scope, { position, countOnly: this.#pipeline?.fields?.size === 0 });
  }

  /** The results for these documents, if that takes no stages and no evaluation. */
  pack(documents: readonly Doc[]): Buffer | undefined {
    return this.#pipeline === undefined && this.#reshape === undefined ? joinDocuments(documents) : undefined;
  }

  /** `inputs` are what the scan finds, or in order the outputs of the parts into which it was split. */
  async run(inputs: readonly Batches[], host: PipelineHost, path: () => string): Promise<Output> {
    const reshape = this.#reshape;
    const writer = new OutputWriter(path);
    try {
      for await (const batch of this.#pipeline?.run(inputs, host, { concatenate: true }) ?? inputs[0]) {
        for (const document of batch) writer.add(reshape === undefined ? document : reshape(document));
        await host.budget.pause();
      }
      return writer.finish();
    } finally {
      writer.close();
    }
  }
}
