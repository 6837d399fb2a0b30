export { compileEventStages, type EventEquality, equalityOfStages, identitiesAt } from "./changes/event-stages.ts";
export { type Collation, parseCollation, sameCollation } from "./collation/collation.ts";
export { mayBeCostly } from "./expressions/cost-hint.ts";
export { EXPRESSION_OPERATORS, evaluateLet } from "./expressions/index.ts";
export { compileFilter, compileValueTest, type Predicate } from "./filters/compile-filter.ts";
export { equalityOn, type Filter, isPlainValue, someCondition } from "./filters/filter.ts";
export { parseFilter, QUERY_OPERATORS } from "./filters/parse-filter.ts";
export { requiredBytes, requiredText } from "./filters/required-bytes.ts";
export { hasSearch, refuseSearch } from "./filters/searches.ts";
export {
  checkIndexFits,
  compareKindOptions,
  defineIndex,
  KIND_OPTIONS,
  keySourceOf,
  keyVersions,
  prepareIndex,
} from "./index-kinds/table.ts";
export { checkPartialFilter, holdsAllMatches } from "./indexes/implication.ts";
export { type KeyInterval, keyIntervals } from "./indexes/index-bounds.ts";
export type { Index, IndexDescription } from "./indexes/index-definition.ts";
export { resolveFindMetadata } from "./metadata/find-metadata.ts";
export { valuesAt } from "./path-values.ts";
export { withValueAt } from "./pipeline/fields.ts";
export * from "./pipeline/index.ts";
export * from "./planner/index.ts";
export { compileFindProjection, type Projection } from "./projection/index.ts";
export * from "./scope.ts";
export { compileSort, parseSort, type Sort, type SortField } from "./sorting/sort.ts";
export { describeUpdate, type UpdateShape } from "./updates/description.ts";
export { compileUpdate, UPDATE_OPERATORS, type Update } from "./updates/update.ts";
export { SCHEMA_KEYWORDS } from "./validators/schema.ts";
export { compileValidator, type Validator } from "./validators/validator.ts";
