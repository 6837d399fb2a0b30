// Which documents of a partition lie in the window of each.
import {
  BsonDate,
  compare,
  Doc,
  describe,
  FieldParser,
  field,
  isNumeric,
  type Numeric,
  SherdError,
  type Value,
} from "@sherd/document";
import { addUnits, compileExpression, parseTimeUnit, type TimeUnit, UTC } from "../expressions/index.ts";
import { add, exactInt32 } from "../numbers/index.ts";
import type { Scope } from "../scope.ts";
import { badWindow, type Partition, soleSortField, WINDOW_CODES, type WindowCall } from "./window-function.ts";

/** Tells where the document at `other` lies from the window of the document at `position`. */
export interface Placement {
  isBefore(other: number, position: number): boolean;
  isAfter(other: number, position: number): boolean;
}

/** Both ends of a window only ever move forward. */
export interface Frame {
  /** No document ever leaves it. */
  readonly onlyGrows: boolean;
  readonly includesCurrent: boolean;
  place(partition: Partition): Placement;
}

/** An offset from the current document; undefined is unbounded. */
type Bound = Numeric | undefined;

function parseBound(spec: Value, mustBeWhole: boolean, scope: Scope): Bound {
  if (spec === "unbounded") return undefined;
  const value = spec === "current" ? 0 : compileExpression(spec, scope).constant?.value;
  const offset = mustBeWhole ? exactInt32(value) : value;
  if (isNumeric(offset)) return offset;
  throw badWindow(
    `a window's bound is "unbounded", "current" or a constant ${mustBeWhole ? "integer" : "number"}, not ${describe(spec)}`,
  );
}

function parseBounds(spec: Value, mustBeWhole: boolean, scope: Scope): [Bound, Bound] {
  if (!Array.isArray(spec) || spec.length !== 2)
    throw badWindow("a window needs an array of a lower and an upper bound");
  const [lower, upper] = spec.map((bound) => parseBound(bound, mustBeWhole, scope));
  if (lower !== undefined && upper !== undefined && compare(lower, upper) > 0) {
    throw badWindow("the lower bound of a window cannot be above the upper", 5339900);
  }
  return [lower, upper];
}

function frameOf([lower, upper]: [Bound, Bound], place: Frame["place"]): Frame {
  return {
    onlyGrows: lower === undefined,
    includesCurrent: compare(lower ?? 0, 0) <= 0 && compare(upper ?? 0, 0) >= 0,
    place,
  };
}

function documentFrame(bounds: [Bound, Bound]): Frame {
  const [lower = Number.NEGATIVE_INFINITY, upper = Number.POSITIVE_INFINITY] = bounds as (number | undefined)[];
  const placement: Placement = {
    isBefore: (other, position) => other < position + lower,
    isAfter: (other, position) => other > position + upper,
  };
  return frameOf(bounds, () => placement);
}

/** The bound "current" is the document's own place, so it leaves out the documents beyond it that tie with it. */
function rangeFrame(spec: Value, unit: TimeUnit | undefined, { sort, scope }: WindowCall): Frame {
  const bounds = parseBounds(spec, unit !== undefined, scope);
  const [startsHere, endsHere] = (spec as Value[]).map((bound) => bound === "current");
  const read = soleSortField(sort, "a range window", 5339902);
  if (sort.fields[0].descending) throw badWindow("a range window needs an ascending 'sortBy'", 8947401);
  const pointOf = (document: Doc): Numeric | BsonDate => {
    const value = read(document);
    if (unit === undefined ? isNumeric(value) : value instanceof BsonDate) return value as Numeric | BsonDate;
    const code = unit !== undefined ? 5429513 : value instanceof BsonDate ? 5429413 : 5429414;
    throw new SherdError(
      code,
      `a range window sorts by numbers, or by dates if it has a 'unit', but found ${describe(value)}`,
    );
  };
  const shifted = (point: Numeric | BsonDate, offset: Numeric): Value =>
    point instanceof BsonDate
      ? new BsonDate(addUnits(point.ms, unit as TimeUnit, BigInt(offset as number), UTC))
      : add(point, offset);
  return frameOf(bounds, (partition) => {
    const beyond = (offset: Bound, side: number, isHere: boolean): Placement["isBefore"] => {
      let [edgePosition, edge]: [number, Value] = [-1, null];
      return (other, position) => {
        if (position !== edgePosition)
          [edgePosition, edge] = [position, shifted(pointOf(partition.at(position)), offset ?? 0)];
        if (isHere) return Math.sign(other - position) === side;
        return offset !== undefined && compare(pointOf(partition.at(other)), edge) === side;
      };
    };
    return { isBefore: beyond(bounds[0], -1, startsHere), isAfter: beyond(bounds[1], 1, endsHere) };
  });
}

const WINDOW = new FieldParser({ documents: field.any, range: field.any, unit: field.any }, WINDOW_CODES);

export function parseFrame(call: WindowCall): Frame {
  const { window = Doc.EMPTY, hasSortBy, scope } = call;
  const { documents, range, unit } = WINDOW.parse(window, "window");
  if (documents !== undefined && range !== undefined) throw badWindow("a window has 'documents' or 'range', not both");
  if (unit !== undefined && (range === undefined || typeof unit !== "string")) {
    throw badWindow("the 'unit' of a window is the name of a time unit, and goes with 'range'");
  }
  if (range !== undefined) {
    const timeUnit = unit === undefined ? undefined : parseTimeUnit(unit);
    return rangeFrame(range, timeUnit, call);
  }
  const bounds: [Bound, Bound] = documents === undefined ? [undefined, undefined] : parseBounds(documents, true, scope);
  if (!hasSortBy && bounds.some((bound) => bound !== undefined)) {
    throw badWindow("a window of documents needs a 'sortBy', unless it is unbounded at both ends", 5339901);
  }
  return documentFrame(bounds);
}
