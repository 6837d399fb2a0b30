// Few names and few values, so that random filters often match random documents.
import { BsonDate, Decimal, Doc, Double, MAX_KEY, MIN_KEY, Regex } from "@sherd/document";
import fc from "fast-check";

const field = (name, value) => Doc.fromEntries([[name, value]]);
const list = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 3 });

const scalars = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom(0, 1, 2, null) },
  { weight: 2, arbitrary: fc.constantFrom("", "a", "A", "ab", "b", "é") },
  fc.constantFrom(
    1n,
    2n ** 53n + 1n,
    new Double(2 ** 53),
    new Double(1.5),
    new Double(Number.NaN),
    new Double(-Infinity),
    Decimal.parse("2.0"),
    Decimal.parse("NaN"),
    true,
    false,
    BsonDate.of(-1),
    BsonDate.of(1),
    MIN_KEY,
    MAX_KEY,
  ),
);

const withFields = (value) =>
  fc
    .tuple(fc.option(value, { nil: undefined }), fc.option(value, { nil: undefined }))
    .map(([a, b]) => Doc.of({ a, b }));

const nested = (inner) => fc.oneof({ weight: 2, arbitrary: scalars }, list(inner), withFields(inner));
const values = nested(nested(nested(scalars)));
const operands = fc.oneof({ weight: 4, arbitrary: scalars }, nested(scalars));

export const documents = withFields(values).map((document) => document.detach());
export const flatDocuments = withFields(fc.oneof(scalars, withFields(scalars))).map((document) => document.detach());
export const halfFlatDocuments = fc.tuple(values, scalars).map(([a, b]) => Doc.of({ a, b }).detach());
/** @public The tests of the shard use it. */
export const paths = fc.constantFrom("a", "a", "a", "b", "b", "a.a", "a.b", "a.b", "a.0", "a.0.b", "a.a.b");

const clauses = (operators, filter) => fc.tuple(operators, list(filter, 1)).map(([name, parts]) => field(name, parts));
const on = (operators) => fc.tuple(paths, operators).map(([path, condition]) => field(path, condition));

/** What a partial index may use. */
const simpleOperators = fc.oneof(
  {
    weight: 5,
    arbitrary: fc
      .tuple(fc.constantFrom("$eq", "$eq", "$gt", "$gte", "$lt", "$lte"), operands)
      .map(([name, value]) => field(name, value)),
  },
  list(operands).map((items) => field("$in", items)),
  fc.constant(field("$exists", true)),
  fc.constantFrom("number", "int", "string", "array", "null", "object").map((type) => field("$type", type)),
);

export const partialFilters = fc.oneof(
  on(simpleOperators),
  clauses(fc.constantFrom("$and", "$or"), on(simpleOperators)),
);

export const { filter: filters } = fc.letrec((tie) => ({
  operators: fc.oneof(
    { maxDepth: 2 },
    { weight: 8, arbitrary: simpleOperators },
    {
      weight: 2,
      arbitrary: fc
        .tuple(simpleOperators, simpleOperators)
        .map((both) => Doc.fromEntries(both.flatMap((each) => each.entries()))),
    },
    operands.map((value) => field("$ne", value)),
    fc.tuple(fc.constantFrom("$nin", "$all"), list(operands)).map(([name, items]) => field(name, items)),
    fc.constantFrom(
      field("$exists", false),
      field("$size", 1),
      field("$mod", [2, 0]),
      field("$regex", "^a"),
      field("$regex", "^a$"),
      field("$regex", new Regex("^a", "i")),
    ),
    tie("operators").map((inner) => field("$not", inner)),
    { weight: 2, arbitrary: fc.oneof(tie("operators"), tie("filter")).map((inner) => field("$elemMatch", inner)) },
  ),
  filter: fc.oneof(
    { maxDepth: 2 },
    { weight: 2, arbitrary: on(tie("operators")) },
    clauses(fc.constantFrom("$and", "$and", "$or", "$nor"), tie("filter")),
  ),
}));
