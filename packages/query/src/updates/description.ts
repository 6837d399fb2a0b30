// What an update did to a document, as a change event tells it. It is worked out from the document before and after.
import { Doc, type Value } from "@sherd/document";
import { isIdentical } from "./patch.ts";

/** What the two documents do not show about the update that led from one to the other. */
export interface UpdateShape {
  /** A pipeline's arrays are compared element by element even where they have shrunk. */
  readonly isPipeline: boolean;
  /** Paths at which a document or array was written whole. A step that starts with $ stands for any position. */
  readonly wholePaths: readonly string[];
}

const REARRANGING = ["$pop", "$pull", "$pullAll"];
const REARRANGING_PUSH = ["$position", "$slice", "$sort"];
const PIPELINE: UpdateShape = { isPipeline: true, wholePaths: [] };

function wholePathOf(operator: string, path: string, operand: Value): string | undefined {
  if (operator === "$rename") return operand as string;
  if (operator === "$push")
    return operand instanceof Doc && REARRANGING_PUSH.some((name) => operand.has(name)) ? path : undefined;
  if (REARRANGING.includes(operator)) return path;
  const isContainer = operand instanceof Doc || Array.isArray(operand);
  return isContainer && (operator === "$set" || operator === "$min" || operator === "$max") ? path : undefined;
}

/** For valid operators or stages. Most updates have none. */
export function shapeOf(update: Doc | readonly Value[]): UpdateShape | undefined {
  if (!(update instanceof Doc)) return PIPELINE;
  let wholePaths: string[] | undefined;
  for (let i = 0; i < update.size; i++) {
    const { names, values } = update.values[i] as Doc;
    for (let j = 0; j < names.length; j++) {
      const path = wholePathOf(update.names[i], names[j], values[j]);
      if (path === undefined) continue;
      wholePaths ??= [];
      wholePaths.push(path);
    }
  }
  return wholePaths && { isPipeline: false, wholePaths };
}

/** Field names and array positions. */
type Path = readonly (string | number)[];

function isAmbiguous(step: string | number, at: number): boolean {
  return typeof step === "string" && (step.includes(".") || (at > 0 && /^(0|[1-9]\d*)$/.test(step)));
}

class Differences {
  readonly updated: [string, Value][] = [];
  readonly removed: string[] = [];
  readonly truncated: Doc[] = [];
  readonly disambiguated: [string, Value][] = [];
  readonly #isPipeline: boolean;
  readonly #wholePaths: Set<string>;
  readonly #wholePatterns: string[][];

  constructor(shape: UpdateShape | undefined) {
    this.#isPipeline = shape?.isPipeline === true;
    this.#wholePaths = new Set(shape?.wholePaths);
    this.#wholePatterns = [...this.#wholePaths].filter((path) => path.includes(".$")).map((path) => path.split("."));
  }

  compareDocuments(before: Doc, after: Doc, path: Path): void {
    const earlier = new Map(before.entries());
    let place = 0;
    for (const [name, value] of after.entries()) {
      // A pipeline can put fields in another order. From the first that is out of its place on, all count as written.
      if (this.#isPipeline && place >= 0) place = before.names.indexOf(name, place);
      this.#compare(place < 0 ? undefined : earlier.get(name), value, path, name);
      earlier.delete(name);
    }
    for (const name of earlier.keys()) this.removed.push(this.#nameOf([...path, name]));
  }

  #compare(before: Value | undefined, after: Value, parent: Path, step: string | number): void {
    if (before !== undefined && isIdentical(before, after)) return;
    const path = [...parent, step];
    if (before instanceof Doc && after instanceof Doc && !this.#isWhole(path))
      this.compareDocuments(before, after, path);
    else if (Array.isArray(before) && Array.isArray(after) && this.#goesByElement(before, after, path)) {
      if (after.length < before.length)
        this.truncated.push(Doc.of({ field: this.#nameOf(path), newSize: after.length }));
      for (const [at, element] of after.entries()) this.#compare(before[at], element, path, at);
    } else this.updated.push([this.#nameOf(path), after]);
  }

  #goesByElement(before: Value[], after: Value[], path: Path): boolean {
    return before.length > 0 && (this.#isPipeline || (after.length >= before.length && !this.#isWhole(path)));
  }

  #isWhole(path: Path): boolean {
    const fits = (pattern: string[]): boolean =>
      pattern.length === path.length && pattern.every((step, at) => step.startsWith("$") || step === String(path[at]));
    return this.#wholePaths.has(path.join(".")) || this.#wholePatterns.some(fits);
  }

  #nameOf(path: Path): string {
    const name = path.join(".");
    if (path.some(isAmbiguous)) this.disambiguated.push([name, [...path]]);
    return name;
  }
}

/** The `updateDescription` of an expanded event. */
export function describeUpdate(before: Doc, after: Doc, shape: UpdateShape | undefined): Doc {
  const differences = new Differences(shape);
  differences.compareDocuments(before, after, []);
  return Doc.of({
    updatedFields: Doc.fromEntries(differences.updated),
    removedFields: differences.removed,
    truncatedArrays: differences.truncated,
    disambiguatedPaths: Doc.fromEntries(differences.disambiguated),
  });
}
