import {
  Code,
  Doc,
  FieldParser,
  field,
  missingField,
  type Numeric,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import { compileExpression, parseFieldPath } from "../expressions/index.ts";
import { exactInt64 } from "../numbers/index.ts";
import { valuesAt } from "../path-values.ts";
import { BATCH_BYTES } from "../pipeline/batching.ts";
import { withReadsOf, withValueAt } from "../pipeline/fields.ts";
import type { PipelineHost } from "../pipeline/host.ts";
import { Join } from "../pipeline/join.ts";
import { footprint, keep, memoryLimitOf, ResultSize } from "../pipeline/memory.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import { Subquery } from "../pipeline/subquery.ts";
import { ValueMap } from "../pipeline/value-map.ts";
import type { Scope } from "../scope.ts";
import { parseFrom } from "./lookup-spec.ts";

const TOO_LARGE = 40099;
const EXISTS = Doc.of({ $exists: true });
/** The searches of this many documents share their queries. */
const MOST_SEARCHES = 256;

interface Graph {
  readonly scope: Scope;
  readonly subquery: Subquery;
  readonly connectFrom: readonly string[];
  readonly connectTo: string;
  readonly depthField: readonly string[] | undefined;
  readonly maxDepth: number;
}

/** The documents that each value leads to. It remembers them up to the memory limit, then starts afresh. */
class Edges {
  readonly #graph: Graph;
  readonly #host: PipelineHost;
  #known: ValueMap<Doc[]>;
  #bytes = 0;

  constructor(graph: Graph, host: PipelineHost) {
    this.#graph = graph;
    this.#host = host;
    this.#known = new ValueMap(graph.scope.stringKey);
  }

  get isFull(): boolean {
    return this.#bytes > memoryLimitOf(this.#host) / 2;
  }

  /** Fetches the neighbourhood of many start values ahead of their searches, as far as memory allows. */
  async explore(starts: Value[]): Promise<void> {
    const { connectFrom, maxDepth } = this.#graph;
    let frontier = starts;
    for (let depth = 0; depth <= maxDepth && frontier.length > 0 && !this.isFull; depth++) {
      frontier = (await this.#fetch(frontier, true)).flatMap((document) => valuesAt(document, connectFrom));
    }
  }

  async from(values: readonly Value[]): Promise<Doc[]> {
    await this.#fetch(values, false);
    const documents = new Set(values.flatMap((value) => this.#known.get(value) as Doc[]));
    if (this.isFull) [this.#known, this.#bytes] = [new ValueMap(this.#graph.scope.stringKey), 0];
    return [...documents];
  }

  /** Asks for the values that are not known yet, and gives what it finds. */
  async #fetch(values: readonly Value[], isOptional: boolean): Promise<Doc[]> {
    const { connectTo, scope, subquery } = this.#graph;
    const size = new ResultSize("$graphLookup", TOO_LARGE);
    const found: Doc[] = [];
    for (let at = 0; at < values.length; ) {
      const join = new Join<Doc>(connectTo, scope);
      const asked: Value[] = [];
      for (; at < values.length && !join.isFull; at++) {
        if (this.#known.get(values[at]) !== undefined) continue;
        this.#known.set(values[at], join.want(keep(values[at])));
        this.#bytes += 2 * footprint(values[at]) + footprint([]);
        asked.push(values[at]);
      }
      if (join.isEmpty) break;
      // Unlike in a query, null does not lead to documents that lack the field.
      const present = asked.includes(null) ? [Doc.of({ $match: Doc.fromFields([connectTo], [EXISTS]) })] : [];
      for await (const batch of subquery.runInstead([join.stage, ...present, ...subquery.specs], this.#host)) {
        for (const each of batch) {
          const document = size.hold(each);
          this.#bytes += footprint(document);
          join.record(document, document);
          found.push(document);
        }
        if (!(isOptional && this.isFull)) continue;
        for (const value of asked) this.#known.delete(value);
        return [];
      }
    }
    return found;
  }
}

/** A breadth-first search, which meets each document at its least depth. */
async function search(starts: Value[], edges: Edges, graph: Graph, size: ResultSize, budget: Budget): Promise<Doc[]> {
  const { connectFrom, depthField, maxDepth } = graph;
  const visited = new ValueMap<Doc>(undefined);
  let frontier = starts;
  for (let depth = 0; depth <= maxDepth && frontier.length > 0; depth++) {
    const reached = await edges.from(frontier);
    frontier = [];
    for (const document of reached) {
      if (budget.due()) await budget.pause();
      // The documents of a view need not have an _id.
      const identity = document.get("_id") ?? document;
      if (visited.get(identity) !== undefined) continue;
      visited.set(identity, size.hold(depthField ? withValueAt(document, depthField, BigInt(depth)) : document));
      for (const value of valuesAt(document, connectFrom)) frontier.push(value);
    }
  }
  return [...visited.values()];
}

function parseMaxDepth(spec: Numeric): number {
  if (toNumber(spec) <= -1) throw new SherdError(40101, "'maxDepth' of $graphLookup cannot be negative");
  if (exactInt64(spec) === undefined) throw new SherdError(40102, "'maxDepth' of $graphLookup must be a whole number");
  return toNumber(spec);
}

const PATH = field.string.strict(40103);
const NEEDED_PATH = PATH.required(40105).map((path, label) => parseFieldPath(path || missingField(label, 40105)));
const GRAPH_LOOKUP = new FieldParser(
  {
    from: field.any.required(Code.FailedToParse),
    startWith: field.any.required(40105),
    connectFromField: NEEDED_PATH,
    connectToField: NEEDED_PATH,
    as: NEEDED_PATH,
    maxDepth: field.number.strict(40100).map(parseMaxDepth),
    depthField: PATH.map((path) => parseFieldPath(path)),
    restrictSearchWithMatch: field.document.strict(40185),
  },
  { notDocument: Code.FailedToParse, unknown: 40104 },
);

export function parseGraphLookup(spec: Value, context: ParseContext): StreamStage {
  const { scope, db } = context;
  const { as, restrictSearchWithMatch: restriction, ...options } = GRAPH_LOOKUP.parse(spec, "$graphLookup");
  const namespace = parseFrom(options.from, "$graphLookup", db);
  const graph: Graph = {
    scope,
    subquery: new Subquery("$lookup", namespace, restriction ? [Doc.of({ $match: restriction })] : [], context),
    maxDepth: options.maxDepth ?? Number.POSITIVE_INFINITY,
    connectFrom: options.connectFromField,
    connectTo: options.connectToField.join("."),
    depthField: options.depthField,
  };
  const startWith = compileExpression(options.startWith, scope);
  return {
    bson: Doc.of({ $graphLookup: spec }),
    needsCluster: true,
    isOneToOne: true,
    needs: (later) => withReadsOf(later, [startWith]),
    letsFilterPass: (field) => field !== as[0],
    async *run(input, host) {
      const [edges, budget] = [new Edges(graph, host), host.budget];
      for await (const batch of input) {
        for (let from = 0; from < batch.length; from += MOST_SEARCHES) {
          const documents = batch.slice(from, from + MOST_SEARCHES);
          const starts = documents.map((document) => valuesAt(startWith.evaluate(document), []));
          await edges.explore(starts.flat());
          let [output, outputBytes]: [Doc[], number] = [[], 0];
          for (const [at, document] of documents.entries()) {
            const size = new ResultSize("$graphLookup", TOO_LARGE);
            output.push(withValueAt(document, as, await search(starts[at], edges, graph, size, budget)));
            outputBytes += size.bytes;
            if (outputBytes < BATCH_BYTES && at < documents.length - 1) continue;
            yield output;
            [output, outputBytes] = [[], 0];
          }
        }
      }
    },
  };
}
