export { DivisionByZero } from "./arithmetic.ts";
export { type CompiledExpression, compileExpression, type Dependencies, evaluateLet } from "./compiler.ts";
export { UTC } from "./dates/time-zone.ts";
export { addUnits, parseTimeUnit, type TimeUnit } from "./dates/units.ts";
export { checkFieldName, compileFieldPath, parseFieldPath } from "./field-path.ts";
export { type Evaluate, isNullish, isTruthy, type Result } from "./result.ts";
export { EXPRESSION_OPERATORS } from "./table.ts";
export { createVariable } from "./variables.ts";
