// Runs a plan. Finds, counts, pipelines, updates and deletes all get their documents from a `Search`.
import { Doc } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import { inputsOf, type NodeCounts, type Plan, type PlanNode, Step } from "@sherd/query";
import { entryLocatorStart, INDEX_PREFIX_BYTES, type KeySpan, type Reader } from "@sherd/storage";
import { CoverNode, CustomNode, FetchNode, FirstOfEachNode, WindowNode } from "./document-nodes.ts";
import { KeySortNode, MergeNode, UnionNode, UniqueNode } from "./key-nodes.ts";
import { LookupNode } from "./lookup-node.ts";
import { Run, type SearchSource } from "./run.ts";
import { SampleNode } from "./sample-node.ts";
import { ScanNode } from "./scan-node.ts";
import { documentKeyOf } from "./spans.ts";

const BATCH_DOCUMENTS = 4096;
const BATCH_BYTES = 256 * 1024;
const ALL = Number.POSITIVE_INFINITY;

/** Where a search stands. Both lists have an item for each node, parents before their inputs. */
export interface SearchPosition {
  readonly nodes: readonly unknown[];
  readonly counts: readonly NodeCounts[];
}

/** For `pausesFrom`, in a search that `maxCost` bounds. */
export const NEVER = Number.POSITIVE_INFINITY;

export interface SearchOptions {
  /** Where an earlier search of the same plan stopped, in any thread. */
  readonly position?: SearchPosition | undefined;
  /** For a plan with a single scan: the part of the keyspace to read. */
  readonly part?: KeySpan | undefined;
  /** The caller only counts, so it is given empty documents. */
  readonly countOnly?: boolean | undefined;
  /** Below this cost it does not pause for the slices of its budget. */
  readonly pausesFrom?: number | undefined;
}

export function keysExaminedBy(counts: readonly NodeCounts[]): number {
  let sum = 0;
  for (const { keys } of counts) sum += keys;
  return sum;
}

export function documentsExaminedBy(counts: readonly NodeCounts[]): number {
  let sum = 0;
  for (const { documents } of counts) sum += documents;
  return sum;
}

function locatorOf(bytes: Buffer, keyEnd: number): string {
  return bytes.toString("latin1", entryLocatorStart(bytes, keyEnd), keyEnd);
}

function hasOneScan(plan: Plan): boolean {
  return "input" in plan ? hasOneScan(plan.input) : plan.kind === "scan";
}

/** The nodes of one plan. Those that a custom node opens are a tree of their own, whose work counts as that node's. */
class NodeTree implements PlanNode {
  readonly counts: NodeCounts[] = [];
  readonly scans: ScanNode[] = [];
  readonly root: PlanNode;
  readonly #nodes: PlanNode[] = [];
  readonly #run: Run;
  readonly #saved: SearchPosition | undefined;
  readonly #owner: NodeCounts | undefined;

  constructor(plan: Plan, run: Run, saved: SearchPosition | undefined, owner?: NodeCounts) {
    this.#run = run;
    this.#saved = saved;
    this.#owner = owner;
    this.root = this.#open(plan);
  }

  get row(): PlanNode["row"] {
    return this.root.row;
  }

  /** Only the tree of a custom node is read this way. */
  next(wanted: number): Step {
    const step = this.root.next(wanted);
    const owner = this.#owner as NodeCounts;
    for (const counts of this.counts) {
      owner.keys += counts.keys;
      owner.documents += counts.documents;
      owner.seeks += counts.seeks;
      counts.keys = counts.documents = counts.seeks = 0;
    }
    return step;
  }

  position(): SearchPosition {
    return { nodes: this.#nodes.map((node) => node.position()), counts: this.counts };
  }

  restart(): void {
    for (let place = 0; place < this.#nodes.length; place++) {
      const counts = this.counts[place];
      counts.returned = counts.keys = counts.documents = counts.seeks = 0;
      this.#nodes[place].restart?.();
    }
  }

  #open(plan: Plan): PlanNode {
    const place = this.counts.length;
    const saved = this.#saved?.counts[place];
    const counts = saved ? { ...saved } : { returned: 0, keys: 0, documents: 0, seeks: 0 };
    this.counts.push(counts);
    const inputs = inputsOf(plan).map((input) => this.#open(input));
    const node = this.#create(plan, inputs, counts, this.#saved?.nodes[place]);
    this.#nodes[place] = node;
    return node;
  }

  #create(plan: Plan, inputs: readonly PlanNode[], counts: NodeCounts, position: unknown): PlanNode {
    const run = this.#run;
    switch (plan.kind) {
      case "scan":
        if (plan.isLookup) return new LookupNode(plan, run, counts, position);
        return this.scans[this.scans.push(new ScanNode(plan, run, counts, position)) - 1];
      case "sample":
        return new SampleNode(plan, run, counts, position);
      case "union":
        return new UnionNode(inputs, counts);
      case "merge":
        return new MergeNode(plan, inputs, counts, position);
      case "unique":
        return new UniqueNode(inputs[0], counts, position);
      case "keySort":
        return new KeySortNode(plan, inputs[0], counts, position);
      case "fetch":
        return new FetchNode(plan, inputs[0], run, counts);
      case "cover":
        return new CoverNode(plan, inputs[0], run, counts);
      case "firstOfEach":
        return new FirstOfEachNode(plan, inputs[0], this.scans[0], counts);
      case "skip":
        return new WindowNode(plan.count, ALL, inputs[0], counts, position);
      case "limit":
        return new WindowNode(0, plan.count, inputs[0], counts, position);
      case "custom": {
        const open = (inner: Plan, saved?: unknown): PlanNode =>
          new NodeTree(inner, run, saved as SearchPosition | undefined, counts);
        const mustPause = (): boolean => run.mustPause();
        const host = { scope: run.source.scope, open, mustPause, locatorOf, indexKeyOffset: INDEX_PREFIX_BYTES };
        return new CustomNode(plan.open(host, position), counts);
      }
    }
  }
}

export class Search {
  done = false;
  /** The size of the documents given so far. */
  foundBytes = 0;
  readonly #run: Run;
  readonly #tree: NodeTree;
  readonly #limit: number;
  readonly #countOnly: boolean;
  readonly #mayReusePages: boolean;

  constructor(plan: Plan, source: SearchSource, options: SearchOptions = {}) {
    const { position, part, countOnly = false, pausesFrom = 0 } = options;
    this.#run = new Run(source, part, countOnly && hasOneScan(plan), pausesFrom);
    this.#tree = new NodeTree(plan, this.#run, position);
    this.#limit = plan.kind === "limit" ? plan.count : ALL;
    this.#countOnly = countOnly;
    this.#mayReusePages = hasOneScan(plan);
  }

  /** Of the work since this object was made, in the units of `COST`. */
  get cost(): number {
    return this.#run.cost;
  }

  /** The search goes no further than this cost. */
  set maxCost(cost: number) {
    this.#run.maxCost = cost;
  }

  get isOverspent(): boolean {
    return !this.done && this.#run.cost >= this.#run.maxCost;
  }

  /** For each node, from the start of the search. */
  get counts(): readonly NodeCounts[] {
    return this.#tree.counts;
  }

  get position(): SearchPosition {
    return this.#tree.position();
  }

  /** The parts of the keyspace that its scans have yet to pass. */
  get unread(): KeySpan[] {
    return this.#tree.scans.flatMap((scan) => scan.unread());
  }

  /** Starts again, with the intervals that the plan has by now. The plan is a scan with a fetch and perhaps a limit. */
  restart(ranges: readonly KeyRange[], reader: Reader): void {
    const run = this.#run;
    const { source } = run;
    if (ranges !== source.ranges || reader !== source.reader)
      run.source = { collectionId: source.collectionId, ranges, reader, scope: source.scope };
    run.cost = 0;
    this.done = false;
    this.foundBytes = 0;
    this.#tree.restart();
  }

  /**
   * Adds a batch of documents to `found`, at most until that has `wanted`. They are views of pages. It gives false if it
   * stopped because the budget's slice was due, or at `maxCost`. `keys` gets the store key of each document.
   */
  read(found: Doc[], wanted: number, keys?: Buffer[]): boolean {
    const { root, counts } = this.#tree;
    const most = Math.min(wanted, found.length + BATCH_DOCUMENTS);
    const mostBytes = this.foundBytes + BATCH_BYTES;
    // Copying a few matches costs less than fresh memory for every page.
    const { returned, documents } = counts[0].documents > 0 ? counts[0] : (counts[1] ?? counts[0]);
    if (this.#mayReusePages && documents > BATCH_DOCUMENTS && returned < documents / 8) this.#run.reusesPages = true;
    const copies = this.#run.reusesPages;
    while (!this.done && found.length < most && this.foundBytes < mostBytes) {
      if (this.#countOnly && root.pass !== undefined) {
        for (let passed = root.pass(most - found.length - 1); passed > 0; passed--) found.push(Doc.EMPTY);
      }
      const step = root.next(wanted - found.length);
      if (step === Step.Paused) return false;
      this.done = step === Step.Ended || counts[0].returned >= this.#limit;
      if (step === Step.Ended) break;
      const { document = Doc.EMPTY, keyStart, keyEnd } = root.row;
      keys?.push(documentKeyOf(root.row, this.#run.source.collectionId));
      found.push(this.#countOnly ? Doc.EMPTY : copies && document.source ? document.detach() : document);
      if (!this.#countOnly) this.foundBytes += document.source ? document.sizeBytes : keyEnd - keyStart;
    }
    return true;
  }
}
