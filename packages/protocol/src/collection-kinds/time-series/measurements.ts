// What may be written to a time series.
import { BsonDate, Code, compare, Doc, SherdError, type Value } from "@sherd/document";
import type { Modification } from "../../writes.ts";
import { invalidOptions } from "../contract/kind.ts";
import { isWithin, seriesFieldsOf } from "./options.ts";

/** Sorts the fields of every document in a value. It gives the value itself if they are in order. */
function normalised(value: Value): Value {
  if (Array.isArray(value)) {
    const items = value.map(normalised);
    return items.every((item, at) => item === value[at]) ? value : items;
  }
  if (!(value instanceof Doc)) return value;
  const { names, values } = value;
  const entries = names.map((name, at): [string, Value] => [name, normalised(values[at])]);
  entries.sort(([a], [b]) => compare(a, b));
  return entries.every(([name, each], at) => name === names[at] && each === values[at])
    ? value
    : Doc.fromEntries(entries);
}

/** The order of fields in the meta value does not set two series apart. */
export function prepareMeasurement(document: Doc, options: Doc): Doc {
  const { time, meta } = seriesFieldsOf(options);
  if (!(document.get(time) instanceof BsonDate))
    throw new SherdError(Code.BadValue, `'${time}' must be present and contain a valid BSON UTC datetime value`);
  const given = meta === undefined ? undefined : document.get(meta);
  const sorted = given && normalised(given);
  return meta === undefined || sorted === given ? document : document.with(meta, sorted).detach();
}

function testsOnly(filter: Doc, meta: string): boolean {
  return filter
    .entries()
    .every(([name, value]) =>
      ["$and", "$or", "$nor"].includes(name)
        ? (value as Doc[]).every((part) => testsOnly(part, meta))
        : name === "$comment" || isWithin(name, meta),
    );
}

/** An update can only relabel whole series. The statement is known to be well formed. */
export function checkRelabelling({ filter, update, multi, upsert }: Modification, options: Doc): void {
  const { meta } = seriesFieldsOf(options);
  const refuse = (what: string): SherdError => invalidOptions(`Cannot perform ${what} on a time-series collection`);
  if (!multi) throw refuse("a non-multi update");
  if (upsert) throw refuse("an upsert");
  if (meta === undefined) throw refuse("an update without a metaField");
  if (!(update instanceof Doc)) throw refuse("an update with a pipeline");
  if (!testsOnly(filter, meta)) throw refuse(`an update that tests other fields than the metaField '${meta}'`);
  const paths = update
    .entries()
    .flatMap(([operator, fields]) => [
      ...(fields as Doc).names,
      ...(operator === "$rename" ? (fields as Doc).values : []),
    ]);
  if (!paths.every((path) => isWithin(path as string, meta)))
    throw refuse(`an update of other fields than the metaField '${meta}'`);
}
