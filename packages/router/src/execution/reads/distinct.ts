import { compare, Doc, type FieldValues, field, MAX_DOCUMENT_BYTES, SherdError, type Value } from "@sherd/document";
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

/** Each result has one value, as its `_id`. */
export function openDistinct(operation: Distinct, explain?: ReadRequest["explain"]): Promise<Results> {
  const { key, hint, collation } = operation.args;
  const namespace = readNamespace(operation);
  if (key.includes("\0")) throw new SherdError(31032, "distinct.key cannot contain NUL");
  const filter = parseQueryOption(operation);
  const stages = [
    ...(filter.isEmpty ? [] : [Doc.of({ $match: filter })]),
    Doc.of({ $_distinctValues: key }),
    Doc.of({ $group: Doc.of({ _id: "$value" }) }),
  ];
  return startReading(operation, namespace, { collation }, (reading, source) =>
    openPipeline(reading, source, { stages, hint, explain, internal: true }),
  );
}

export async function distinct(operation: Distinct): Promise<Doc> {
  const results = await openDistinct(operation);
  const values: Value[] = [];
  let sizeBytes = 0;
  await drain(results, (batch) => {
    for (const group of batch) {
      values.push(group.get("_id") as Value);
      sizeBytes += group.sizeBytes - 8 + String(values.length).length;
    }
    if (sizeBytes > MAX_DOCUMENT_BYTES) {
      throw new SherdError(17217, "the distinct values do not fit a reply of 16 MiB; use $group, which has a cursor");
    }
  });
  const strings = results.reading.collation?.compare;
  return Doc.of({ values: values.sort((a, b) => compare(a, b, strings)) });
}
