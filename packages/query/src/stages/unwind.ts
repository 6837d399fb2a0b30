import { Doc, FieldParser, field, missingField, SherdError, UNDEFINED, type Value } from "@sherd/document";
import { parseFieldPath } from "../expressions/index.ts";
import { BATCH_DOCUMENTS } from "../pipeline/batching.ts";
import { type Fields, pickFields, valueAt, withPaths, withValueAt } from "../pipeline/fields.ts";
import type { Rows, StreamStage } from "../pipeline/stage.ts";

interface Unwinding {
  readonly steps: readonly string[];
  readonly preserve: boolean;
  readonly indexSteps: readonly string[] | undefined;
}

const NO_ELEMENTS: readonly Value[] = [];

/** Gives a new document for each element. */
class UnwoundDocuments implements Rows {
  readonly #unwinding: Unwinding;
  readonly #fields: Fields;
  #batch: readonly Doc[] = [];
  #nextDocument = 0;
  #document = Doc.EMPTY;
  #elements = NO_ELEMENTS;
  #nextElement = 0;

  constructor(unwinding: Unwinding, fields: Fields) {
    this.#unwinding = unwinding;
    this.#fields = withPaths(fields, [unwinding.steps[0]]);
  }

  load(batch: readonly Doc[]): void {
    this.#batch = batch;
    this.#nextDocument = 0;
  }

  next(): Doc | undefined {
    const { steps, preserve } = this.#unwinding;
    while (this.#nextElement === this.#elements.length) {
      if (this.#nextDocument === this.#batch.length) return undefined;
      const document = pickFields(this.#batch[this.#nextDocument++], this.#fields);
      const value = valueAt(document, steps);
      if (!Array.isArray(value)) {
        if (preserve || (value !== undefined && value !== null && value !== UNDEFINED))
          return this.#numbered(document, null);
      } else if (value.length > 0) {
        this.#document = document;
        this.#elements = value;
        this.#nextElement = 0;
      } else if (preserve) return this.#numbered(withValueAt(document, steps, undefined), null);
    }
    const position = this.#nextElement++;
    return this.#numbered(withValueAt(this.#document, steps, this.#elements[position]), position);
  }

  #numbered(document: Doc, position: number | null): Doc {
    const { indexSteps } = this.#unwinding;
    return indexSteps ? withValueAt(document, indexSteps, position === null ? null : BigInt(position)) : document;
  }
}

/** Unwinds a top-level field into one row that is overwritten in place. Its reader may only `get` the named fields. */
class UnwoundRow implements Rows {
  readonly #preserve: boolean;
  /** The unwound field comes first. */
  readonly #names: string[];
  readonly #values: (Value | undefined)[];
  readonly #row: Doc;
  #batch: readonly Doc[] = [];
  #nextDocument = 0;
  #elements = NO_ELEMENTS;
  #nextElement = 0;

  constructor({ steps, preserve }: Unwinding, fields: ReadonlySet<string>) {
    this.#preserve = preserve;
    this.#names = [...new Set([steps[0], ...fields])];
    this.#values = this.#names.map(() => undefined);
    this.#row = Doc.fromFields(this.#names, this.#values as Value[]);
  }

  load(batch: readonly Doc[]): void {
    this.#batch = batch;
    this.#nextDocument = 0;
  }

  next(): Doc | undefined {
    const values = this.#values;
    while (this.#nextElement === this.#elements.length) {
      if (this.#nextDocument === this.#batch.length) return undefined;
      const document = this.#batch[this.#nextDocument++];
      for (let at = 0; at < values.length; at++) values[at] = document.get(this.#names[at]);
      const value = values[0];
      if (!Array.isArray(value)) {
        if (this.#preserve || (value !== undefined && value !== null && value !== UNDEFINED)) return this.#row;
      } else if (value.length > 0) {
        this.#elements = value;
        this.#nextElement = 0;
      } else if (this.#preserve) {
        values[0] = undefined;
        return this.#row;
      }
    }
    values[0] = this.#elements[this.#nextElement++];
    return this.#row;
  }
}

const UNWIND = new FieldParser(
  {
    path: field.string.strict(28808),
    preserveNullAndEmptyArrays: field.boolean.strict(28809),
    includeArrayIndex: field.string.strict(28810),
  },
  { notDocument: 15981, unknown: 28811 },
);

function parseUnwinding(spec: Value): Unwinding {
  const options = UNWIND.parse(typeof spec === "string" ? Doc.of({ path: spec }) : spec, "$unwind");
  const { path, preserveNullAndEmptyArrays: preserve = false, includeArrayIndex: index } = options;
  if (index === "") throw new SherdError(28810, "'includeArrayIndex' of $unwind cannot be empty");
  if (index?.startsWith("$")) throw new SherdError(28822, "'includeArrayIndex' of $unwind cannot start with $");
  if (!path) return missingField("$unwind.path", 28812);
  if (path.includes("\0")) throw new SherdError(16419, "the path of $unwind cannot contain a NUL character");
  if (path[0] !== "$") throw new SherdError(28818, 'the path of $unwind must start with $, as in "$tags"');
  return {
    steps: parseFieldPath(path.slice(1)),
    preserve,
    indexSteps: index === undefined ? undefined : parseFieldPath(index),
  };
}

export function parseUnwind(spec: Value): StreamStage {
  const unwinding = parseUnwinding(spec);
  const { steps, indexSteps } = unwinding;
  return {
    bson: Doc.of({ $unwind: spec }),
    isIndependent: true,
    unwinds: indexSteps === undefined ? steps.join(".") : undefined,
    needs: (later) => withPaths(later, [steps[0]]),
    letsFilterPass: (field) => field !== steps[0] && field !== indexSteps?.[0],
    rows: (fields) =>
      fields !== undefined && steps.length === 1 && indexSteps === undefined
        ? new UnwoundRow(unwinding, fields)
        : new UnwoundDocuments(unwinding, fields),
    async *run(input, host, { fields }) {
      const { budget } = host;
      const documents = new UnwoundDocuments(unwinding, fields);
      for await (const batch of input) {
        documents.load(batch);
        let output: Doc[] = [];
        for (let document = documents.next(); document !== undefined; document = documents.next()) {
          if (output.push(document) < BATCH_DOCUMENTS && !budget.due()) continue;
          yield output;
          output = [];
          await budget.pause();
        }
        if (output.length > 0) yield output;
      }
    },
  };
}
