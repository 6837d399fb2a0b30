// One column of an exported table. Its cells never run as formulas, and `sherd import` reads each back as it was.
import { BsonDate, Decimal, Doc, Double, formatJson, ObjectId, parseJson, typeName, type Value } from "@sherd/document";
import { ColumnProfile, cleanCell } from "../csv/column-profile.ts";
import { formatHeading } from "../csv/header.ts";
import { type ColumnType, isColumnType } from "../csv/settings.ts";
import { TOTAL } from "../csv/survey.ts";

/** Text that a spreadsheet would run, or that would read back as something else, gets an apostrophe first. */
const NEEDS_GUARD = /^(?:$|null$|[\s\p{Cc}'=+\-@＝＋－＠])/u;
const [YEAR_0_MS, YEAR_10000_MS] = [-62_167_219_200_000n, 253_402_300_800_000n];

function columnTypeOf(value: Value): ColumnType {
  const type = typeName(value);
  if (value instanceof BsonDate && (value.ms < YEAR_0_MS || value.ms >= YEAR_10000_MS)) return "json";
  // A spreadsheet would take -Infinity for a formula.
  if (
    (value instanceof Double && !Number.isFinite(value.value)) ||
    (value instanceof Decimal && value.parts.kind !== "finite")
  )
    return "json";
  return isColumnType(type) ? type : "json";
}

/** Relaxed Extended JSON where that keeps every type. */
function exactJson(value: Value): string {
  const relaxed = formatJson(value);
  const isExact = Doc.of({ value: parseJson(relaxed) }).bson.equals(Doc.of({ value }).bson);
  return isExact ? relaxed : formatJson(value, "canonical");
}

function formatCell(value: Value, type: ColumnType): string {
  if (type === "json") return exactJson(value);
  if (typeof value === "string") return NEEDS_GUARD.test(value) ? `'${value}` : value;
  if (value instanceof BsonDate) return new Date(Number(value.ms)).toISOString();
  return value instanceof ObjectId || value instanceof Decimal || typeof value === "bigint"
    ? String(value)
    : formatJson(value);
}

export class TableColumn {
  readonly path: readonly string[];
  #type: ColumnType | undefined;
  /** Some cell needs a declared type to be read back. */
  #isDelicate = false;
  readonly #profile = new ColumnProfile();

  constructor(path: readonly string[]) {
    this.path = path;
  }

  /** Every value is shown here before the first is formatted. */
  observe(value: Value | undefined): void {
    if (value === null) this.#isDelicate = true;
    if (value === null || value === undefined) return;
    const type = columnTypeOf(value);
    this.#type = (this.#type ?? type) === type ? type : "json";
    if (this.#isDelicate || this.#type === "json" || this.#type === "objectId") return;
    const cell = formatCell(value, type);
    // An import skips a row that repeats the header, and one of totals.
    const looksLikeNoData = cell === this.path.join(".") || TOTAL.test(cell);
    if (looksLikeNoData || (typeof value === "string" && cleanCell(cell) !== value)) this.#isDelicate = true;
    this.#profile.add(cell, 0);
  }

  /** The bare name, if an import would find the type by itself. */
  get heading(): string {
    const type = this.#type ?? "string";
    return formatHeading(this.path, type, this.#isDelicate || !this.#isEvident(type));
  }

  format(value: Value | undefined): string {
    return value === undefined ? "" : formatCell(value, this.#type ?? "string");
  }

  #isEvident(type: ColumnType): boolean {
    const profile = this.#profile;
    // Text that is nearly all numbers could be taken for numbers with a row of units or totals.
    if (type === "string")
      return (
        profile.isText && (profile.words > 2 || profile.codes > 2 || profile.words + profile.codes === profile.count)
      );
    if (type === "bool" || type === "date") return true;
    return profile.marks.includes("point") && profile.numbers.point.type === type;
  }
}
