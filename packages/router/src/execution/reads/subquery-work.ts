import { Doc, integer } from "@sherd/document";
import type { ShardRead } from "./shard-read.ts";

interface Totals {
  queries: number;
  returned: number;
  keys: number;
  documents: number;
  /** By the leaves of a plan: the first such plan with its counts, and how many reads ran one. */
  readonly plans: Map<string, { readonly first: Doc | undefined; reads: number }>;
}

/** For `explain`: the work of a pipeline's sub-pipelines, summed for each namespace that they read. */
export class SubqueryWork {
  readonly #byNamespace = new Map<string, Totals>();

  /** Adds one run of a sub-pipeline. */
  add(namespace: string, reads: readonly ShardRead[]): void {
    const totals = this.#byNamespace.get(namespace) ?? {
      queries: 0,
      returned: 0,
      keys: 0,
      documents: 0,
      plans: new Map(),
    };
    this.#byNamespace.set(namespace, totals);
    totals.queries++;
    for (const { received, keysExamined, documentsExamined, explanation, plan = "EOF" } of reads) {
      totals.returned += received;
      totals.keys += keysExamined;
      totals.documents += documentsExamined;
      const known = totals.plans.get(plan) ?? { first: explanation?.executionStages, reads: 0 };
      known.reads++;
      totals.plans.set(plan, known);
    }
  }

  /** A stage that names a collection, with the work on that collection beside it as MongoDB gives it. */
  annotate(stage: Doc, database: string): Doc {
    const [spec] = stage.values;
    const name = spec instanceof Doc ? (spec.get("from") ?? spec.get("coll")) : spec;
    const isJoin = ["$lookup", "$graphLookup", "$unionWith"].includes(stage.names[0]);
    const totals = isJoin ? this.#byNamespace.get(`${database}.${name}`) : undefined;
    if (totals === undefined) return stage;
    const leaves = [...totals.plans.keys()].flatMap((plan) => plan.split(", "));
    return Doc.fromEntries([
      ...stage.entries(),
      ["totalKeysExamined", integer(totals.keys)],
      ["totalDocsExamined", integer(totals.documents)],
      ["collectionScans", integer(totals.plans.get("COLLSCAN")?.reads ?? 0)],
      ["indexesUsed", [...new Set(leaves.flatMap((leaf) => (leaf.startsWith("IXSCAN ") ? leaf.slice(7) : [])))]],
    ]);
  }

  describe(): Doc[] | undefined {
    if (this.#byNamespace.size === 0) return undefined;
    return [...this.#byNamespace].map(([namespace, { queries, returned, keys, documents, plans }]) =>
      Doc.of({
        namespace,
        queries: integer(queries),
        nReturned: integer(returned),
        keysExamined: integer(keys),
        docsExamined: integer(documents),
        plans: [...plans].map(([summary, { first, reads }]) =>
          Doc.of({ summary, reads: integer(reads), firstRead: first }),
        ),
      }),
    );
  }
}
