// The nodes that give rows their documents, and those that take only some of the rows.
import { Doc, type Value } from "@sherd/document";
import {
  type CoverPlan,
  compileFilter,
  type FetchPlan,
  type Filter,
  type FirstOfEachPlan,
  type NodeCounts,
  type PlanNode,
  type Predicate,
  type Row,
  Step,
  valuesAt,
  withValueAt,
} from "@sherd/query";
import { isDocumentKey } from "@sherd/storage";
import { ColumnReader } from "./columns.ts";
import { COST, type Run } from "./run.ts";
import { emptyRow, type ScanNode } from "./scan-node.ts";
import { documentKeyOf } from "./spans.ts";

/** Passes on those rows of its input that it `accepts`. */
abstract class FilteringNode implements PlanNode {
  row = emptyRow();
  protected readonly counts: NodeCounts;
  protected readonly input: PlanNode;

  constructor(input: PlanNode, counts: NodeCounts) {
    this.input = input;
    this.counts = counts;
  }

  protected abstract accepts(row: Row): boolean;

  next(wanted: number): Step {
    for (;;) {
      const step = this.input.next(wanted);
      if (step !== Step.Row) return step;
      const { row } = this.input;
      if (!this.accepts(row)) continue;
      this.row = row;
      this.counts.returned++;
      return step;
    }
  }

  position(): unknown {
    return undefined;
  }
}

/** Counts the rows of a node that its plan has brought along. */
export class CustomNode extends FilteringNode {
  protected accepts(): boolean {
    return true;
  }

  override position(): unknown {
    return this.input.position();
  }
}

export class FetchNode extends FilteringNode {
  readonly #run: Run;
  readonly #residual: Predicate | undefined;
  readonly #recheckFilter: Filter | undefined;
  readonly #annotate: FetchPlan["annotate"];
  #recheck: Predicate | undefined;

  constructor(
    plan: Pick<FetchPlan, "residual" | "recheck" | "annotate">,
    input: PlanNode,
    run: Run,
    counts: NodeCounts,
  ) {
    super(input, counts);
    this.#run = run;
    this.#residual = plan.residual && compileFilter(plan.residual, run.source.scope);
    this.#recheckFilter = plan.recheck;
    this.#annotate = plan.annotate;
  }

  protected accepts(row: Row): boolean {
    if (!this.#fetchMatch(row)) return false;
    if (this.#annotate !== undefined) row.document = this.#annotate(row.document as Doc);
    return true;
  }

  #fetchMatch(row: Row): boolean {
    const run = this.#run;
    if (row.document !== undefined) {
      this.counts.documents++;
      run.cost += isDocumentKey(row.bytes, row.keyStart) ? COST.scannedDocument : COST.fetch;
      return this.#residual === undefined || (!row.document.isEmpty && this.#residual(row.document));
    }
    const { reader, collectionId, scope } = run.source;
    const stored = reader.get(documentKeyOf(row, collectionId));
    run.cost += COST.fetch;
    if (stored === undefined) return false;
    this.counts.documents++;
    row.document = Doc.fromBson(stored);
    this.#recheck ??= this.#recheckFilter ? compileFilter(this.#recheckFilter, scope) : this.#residual;
    return this.#recheck === undefined || this.#recheck(row.document);
  }
}

export class CoverNode extends FetchNode {
  readonly #wanted: readonly number[];
  readonly #paths: readonly string[];
  readonly #steps: readonly string[][] | undefined;
  readonly #reader: ColumnReader;

  constructor({ columns, wanted, recheck }: CoverPlan, input: PlanNode, run: Run, counts: NodeCounts) {
    super({ residual: undefined, recheck }, input, run, counts);
    this.#wanted = wanted;
    this.#paths = wanted.map((column) => columns[column].path);
    if (this.#paths.some((path) => path.includes("."))) this.#steps = this.#paths.map((path) => path.split("."));
    this.#reader = new ColumnReader(columns, wanted[wanted.length - 1] + 1);
  }

  protected override accepts(row: Row): boolean {
    this.#reader.load(row);
    const values: Value[] = new Array(this.#wanted.length);
    for (let i = 0; i < values.length; i++) {
      const value = this.#reader.value(row, this.#wanted[i]);
      // A null key may stand for a missing field, and no record is kept of the types inside a document.
      if (value === null || value instanceof Doc) return super.accepts(row);
      values[i] = value;
    }
    row.document =
      this.#steps?.reduce((document, steps, i) => withValueAt(document, steps, values[i]), Doc.EMPTY) ??
      Doc.fromFields(this.#paths, values);
    return true;
  }
}

export class FirstOfEachNode extends FilteringNode {
  readonly #scan: ScanNode;
  readonly #columnCount: number;
  readonly #nullSteps: readonly string[] | undefined;
  readonly #reader: ColumnReader;

  constructor(plan: FirstOfEachPlan, input: PlanNode, scan: ScanNode, counts: NodeCounts) {
    super(input, counts);
    this.#scan = scan;
    this.#columnCount = plan.columnCount;
    this.#nullSteps = plan.nullPath?.split(".");
    this.#reader = new ColumnReader(scan.columns, plan.columnCount);
  }

  /** Most of what a scan reads ahead would be skipped. */
  override next(): Step {
    return super.next(1);
  }

  protected accepts(row: Row): boolean {
    if (this.#nullSteps !== undefined) {
      this.#reader.load(row);
      const isNullKey = this.#reader.value(row, this.#columnCount - 1) === null;
      if (isNullKey && !valuesAt(row.document, this.#nullSteps).includes(null)) return false;
    }
    this.#scan.skipPast(this.#columnCount);
    return true;
  }
}

/** Passes over the first rows, and gives at most so many after those. */
export class WindowNode implements PlanNode {
  row = emptyRow();
  readonly #input: PlanNode;
  readonly #counts: NodeCounts;
  readonly #limit: number;
  #toSkip: number;

  constructor(skip: number, limit: number, input: PlanNode, counts: NodeCounts, position: unknown) {
    this.#input = input;
    this.#counts = counts;
    this.#limit = limit;
    this.#toSkip = (position as number | undefined) ?? skip;
  }

  next(wanted: number): Step {
    const left = this.#limit - this.#counts.returned;
    if (left <= 0) return Step.Ended;
    for (; ; this.#toSkip--) {
      if (this.#toSkip > 0) this.#toSkip -= this.#input.pass?.(this.#toSkip) ?? 0;
      const step = this.#input.next(this.#toSkip + Math.min(wanted, left));
      if (step !== Step.Row) return step;
      if (this.#toSkip > 0) continue;
      this.row = this.#input.row;
      this.#counts.returned++;
      return step;
    }
  }

  position(): number {
    return this.#toSkip;
  }
}
