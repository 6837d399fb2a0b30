import { Doc, notSupported } from "@sherd/document";
import { type ListedIndex, listedIndexes } from "@sherd/protocol";
import { type ClusterHost, type Namespace, oneBatch, type PipelineHost } from "@sherd/query";
import { createSpillFile } from "@sherd/storage";
import { openMatches } from "./find.ts";
import { openPipeline } from "./open-pipeline.ts";
import type { Reading } from "./reading.ts";
import type { Results } from "./results.ts";
import { CollectionChanged } from "./scatter.ts";
import { checkViewCollation, findSource, type Source } from "./source.ts";

/** The options of `aggregate` that the commands of `$out` and `$merge` inherit. */
const INHERITED_OPTIONS = new Map([
  ["insert", ["bypassDocumentValidation", "writeConcern"]],
  ["update", ["bypassDocumentValidation", "writeConcern"]],
  ["renameCollection", ["writeConcern"]],
]);

function fullName({ db, collection }: Namespace): string {
  return `${db}.${collection}`;
}

/** The filter of a pipeline that only tests fields, as most joins do. A find answers that with far less work. */
function plainFilterOf(stages: readonly Doc[]): Doc | undefined {
  const filter = stages.length === 1 ? stages[0].get("$match") : undefined;
  return filter instanceof Doc && !filter.names.some((name) => name.startsWith("$")) ? filter : undefined;
}

/** How the stages of one pipeline reach other collections. The caller's rights have been checked for the pipeline as a whole. */
class RouterCluster implements ClusterHost {
  readonly #reading: Reading;
  readonly #variables: Doc | undefined;
  /** Finding a view, or that nothing has the name, costs a call to the config service. */
  readonly #sources = new Map<string, Source>();

  constructor(reading: Reading, variables: Doc | undefined) {
    this.#reading = reading;
    this.#variables = variables;
  }

  async *aggregate(namespace: Namespace, stages: readonly Doc[], added: Doc, depth: number): AsyncGenerator<Doc[]> {
    const reading = this.#reading;
    const filter = plainFilterOf(stages);
    let results: Results | undefined;
    while (results === undefined) {
      await reading.budget.pause();
      const source = await this.#source(fullName(namespace));
      checkViewCollation(source.view, reading.collation);
      const explain = reading.subqueryWork && "execution";
      try {
        results = await (filter && source.collection && !source.view
          ? openMatches(reading, source.collection, filter, explain)
          : openPipeline(reading, source, {
              stages,
              variables: this.#variablesWith(added),
              depth,
              explain,
              internal: true,
            }));
      } catch (error) {
        if (!(error instanceof CollectionChanged)) throw error;
        this.#sources.clear();
      }
    }
    try {
      const { documents } = results;
      if (!Array.isArray(documents)) yield* documents;
      else if (documents.length > 0) yield documents;
    } finally {
      for (const read of results.reads) read.close();
      reading.subqueryWork?.add(fullName(namespace), results.reads);
    }
  }

  async *report(stage: string, spec: Doc, namespace: Namespace): AsyncGenerator<Doc[]> {
    const report = this.#reading.router.tables.reports.get(stage);
    if (report === undefined) throw notSupported(stage);
    yield* oneBatch(await report(this.#reading.operation, spec, fullName(namespace)));
  }

  async command(db: string, command: Doc): Promise<Doc> {
    const { operation, router } = this.#reading;
    const [name] = command.names;
    let body = command.with("$db", db);
    if (name !== "drop") {
      await this.#reading.budget.pause();
      if (operation.maxTimeMs > 0) body = body.with("maxTimeMS", Math.max(1, operation.deadline - router.clock.now()));
    }
    for (const option of INHERITED_OPTIONS.get(name) ?? [])
      body = body.with(option, operation.body.get(option) ?? undefined);
    const reply = await router.run(operation.connection.trusted(), body.detach());
    operation.observe(router.clusterTime);
    return reply;
  }

  async hasIndexOn(namespace: Namespace, path: string): Promise<boolean> {
    const { collection } = await this.#source(fullName(namespace));
    const leads = ({ key, hidden }: ListedIndex): boolean =>
      !hidden && (key.names[0] === path || key.names[0].endsWith("$**"));
    return collection !== undefined && listedIndexes(collection.definition).some(leads);
  }

  async shardKeyFields(namespace: Namespace): Promise<readonly string[]> {
    const { catalog } = this.#reading.router;
    await catalog.refresh();
    const collection = catalog.view.collection(fullName(namespace));
    return collection?.sharded ? collection.shardKey.pattern.names : [];
  }

  #variablesWith(added: Doc): Doc {
    const inherited = this.#variables?.entries().filter(([name]) => !added.has(name)) ?? [];
    return Doc.fromEntries([...inherited, ...added.entries()]);
  }

  async #source(namespace: string): Promise<Source> {
    const known = this.#sources.get(namespace);
    if (known !== undefined && known.collection === this.#reading.router.catalog.view.collection(known.namespace))
      return known;
    const source = await findSource(this.#reading.operation, namespace);
    this.#sources.set(namespace, source);
    return source;
  }
}

export function hostOf(reading: Reading, variables: Doc | undefined): PipelineHost {
  return {
    budget: reading.budget,
    createSpillFile: reading.context.allowDiskUse
      ? () => createSpillFile(reading.router.options.scratchDir)
      : undefined,
    cluster: new RouterCluster(reading, variables),
  };
}
