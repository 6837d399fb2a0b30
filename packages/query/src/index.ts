export { COLLATION_KEY_VERSION, type Collation, parseCollation, sameCollation } from "./collation/collation.ts";
export { compileSort, parseSort, type Sort, type SortField } from "./sorting/sort.ts";
