import { Code, Doc, type Value } from "@sherd/document";
import type { Account, Keyword, KeywordTable, Schema } from "./keyword.ts";

export const LOGIC_KEYWORDS: KeywordTable = {
  allOf(keyword) {
    const schemas = subschemas(keyword);
    return { holds: (value) => schemas.every(({ holds }) => holds(value)), explain: (value) => broken(schemas, value) };
  },
  anyOf(keyword) {
    const schemas = subschemas(keyword);
    return { holds: (value) => schemas.some(({ holds }) => holds(value)), explain: (value) => broken(schemas, value) };
  },
  oneOf(keyword) {
    const schemas = subschemas(keyword);
    const matching = (value: Value): number[] => schemas.flatMap(({ holds }, index) => (holds(value) ? index : []));
    return {
      holds: (value) => matching(value).length === 1,
      explain(value) {
        const matchingSchemaIndexes = matching(value);
        return matchingSchemaIndexes.length > 1
          ? { reason: "it meets several schemas", matchingSchemaIndexes }
          : broken(schemas, value);
      },
    };
  },
  not({ operand, subschema }) {
    const schema = subschema(operand);
    return {
      holds: (value) => !schema.holds(value),
      explain: () => ({ reason: "it meets the schema that it must not" }),
    };
  },
};

function subschemas(keyword: Keyword): Schema[] {
  return keyword.list(keyword.operand, Code.BadValue).map(keyword.subschema);
}

function broken(schemas: Schema[], value: Value): Account {
  const schemasNotSatisfied = schemas.flatMap((schema, index) => {
    const details = schema.explain(value);
    return details.length === 0 ? [] : Doc.of({ index, ...schema.labels, details });
  });
  return { schemasNotSatisfied };
}
