// Turns replies into text that is equal exactly when the replies mean the same. Messages are left out.
import { EJSON } from "bson";

export interface Comparison {
  readonly ordered?: boolean;
  readonly byValue?: boolean;
  readonly inexact?: boolean;
  readonly failsAnywhere?: boolean;
  /** Strings that differ only in case, accents and spaces count as the same. */
  readonly foldsStrings?: boolean;
  /** The order of fields does not count. */
  readonly sortsFields?: boolean;
}

const NUMBER_TYPES = { Int32: "", Double: "Double", Long: "Long", Decimal128: "Decimal128" };
const COMPARED =
  "code errorLabels n nModified upserted writeErrors lastErrorObject value nErrors nInserted nUpserted nMatched nDeleted".split(
    " ",
  );

function showNumber(value, { byValue, inexact }: Comparison): string {
  const type = NUMBER_TYPES[value._bsontype];
  const exact = Object.is(value.value, -0) ? "-0" : value.toString();
  if (byValue) return String(Math.abs(Number(exact)) < 1e-6 ? 0 : Number(Number(exact).toPrecision(9)));
  const sign = exact.startsWith("-") ? "-" : "";
  const digits = inexact && type !== "Long" ? sign + Math.abs(Number(exact)).toPrecision(12) : exact;
  if (type === "") return exact;
  return type === "Double" ? `Double(${digits})` : `${type}("${digits}")`;
}

/** A value as mongosh reads it. */
export function show(value, comparison: Comparison = {}, isBag = false): string {
  if (typeof value === "string")
    return JSON.stringify(
      comparison.foldsStrings
        ? value
            .normalize("NFD")
            .replace(/[\p{M}\s]/gu, "")
            .toLowerCase()
        : value,
    );
  if (value === null || typeof value !== "object") return String(value);
  if (Array.isArray(value)) {
    const items = value.map((item) => show(item, comparison));
    return `[${(isBag ? items.sort() : items).join(", ")}]`;
  }
  if (value instanceof Date) return `new Date(${value.getTime()})`;
  if (value._bsontype in NUMBER_TYPES) return showNumber(value, comparison);
  if (value._bsontype) return value.inspect?.() ?? EJSON.stringify(value);
  const fields = Object.entries(value).map(
    ([name, field]) =>
      `${/^[$\w]+$/.test(name) ? name : `"${name}"`}: ${show(field, comparison, name.startsWith("bag"))}`,
  );
  return `{${(comparison.sortsFields ? fields.sort() : fields).join(", ")}}`;
}

export const hasFailed = (reply): boolean => reply.code !== undefined || reply.writeErrors !== undefined;

function byName(fields) {
  return Object.fromEntries(Object.entries(fields).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** One line for the reply's fields, and one for each result. */
export function outcomeOf(reply, comparison: Comparison): string[] {
  if (comparison.failsAnywhere && hasFailed(reply)) return ["an error"];
  const fields = Object.fromEntries(
    COMPARED.filter((name) => reply[name] !== undefined).map((name) => [name, reply[name]]),
  );
  if (reply.writeErrors) fields.writeErrors = reply.writeErrors.map(({ index, code }) => ({ index, code }));
  if (reply.lastErrorObject) fields.lastErrorObject = byName(reply.lastErrorObject);
  let results = reply.results ?? reply.values ?? [];
  if ("nErrors" in reply)
    results = results.map(({ idx, code, n, nModified, upserted }) =>
      code ? { idx, code } : { idx, n, nModified, upserted },
    );
  const lines = results.map((result) => show(result, comparison));
  return [show(fields, { sortsFields: comparison.sortsFields }), ...(comparison.ordered ? lines : lines.sort())];
}
