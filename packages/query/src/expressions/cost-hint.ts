import { Doc, Regex, type Value } from "@sherd/document";

/** Without one of these, evaluation takes time in proportion to the sizes of the query and the document. */
const REPEATING_OPERATOR = /^\$(range|map|reduce|filter|let|regex\w*)$/;

/** Whether a command or a part of one could be costly to compile or evaluate. It is only a hint for scheduling. */
export function mayBeCostly(value: Value): boolean {
  if (Array.isArray(value)) return value.some(mayBeCostly);
  if (!(value instanceof Doc)) return value instanceof Regex;
  return value.names.some((name) => REPEATING_OPERATOR.test(name)) || value.values.some(mayBeCostly);
}
