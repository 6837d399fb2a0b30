import { compare, Doc, type FieldValues, field, SherdError, type Value } from "@sherd/document";
import type { ReadRequest } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { HINT, NON_EMPTY } from "../options/shared-fields.ts";
import { openPipeline } from "./open-pipeline.ts";
import { parseQueryOption, readNamespace } from "./read-arguments.ts";
import { drain, type Results } from "./results.ts";
import { startReading } from "./source.ts";

export const DISTINCT_FIELDS = {
  key: field.string.required(),
  query: field.document,
  hint: HINT,
  collation: NON_EMPTY,
};
type Distinct = Operation<FieldValues<typeof DISTINCT_FIELDS>>;

/** The one result has all the `values`. */
export function openDistinct(operation: Distinct, explain?: ReadRequest["explain"]): Promise<Results> {
  const { key, hint, collation } = operation.args;
  const namespace = readNamespace(operation);
  if (key.includes("\0")) throw new SherdError(31032, "distinct.key cannot contain NUL");
  const filter = parseQueryOption(operation);
  const stages = [...(filter.isEmpty ? [] : [Doc.of({ $match: filter })]), Doc.of({ $_distinctValues: key })];
  return startReading(operation, namespace, { collation }, (reading, source) =>
    openPipeline(reading, source, { stages, hint, explain, internal: true }),
  );
}

export async function distinct(operation: Distinct): Promise<Doc> {
  const results = await openDistinct(operation);
  let values: Value[] = [];
  await drain(results, ([result]) => {
    values = (result?.get("values") as Value[] | undefined) ?? values;
  });
  const strings = results.reading.collation?.compare;
  return Doc.of({ values: values.sort((a, b) => compare(a, b, strings)) });
}
