import { type Modification, SimpleOutcome, VIEWS, type WriteOutcome } from "@sherd/protocol";
import { compileFilter, compileFindProjection, compileUpdate, parseFilter, parseSort } from "@sherd/query";
import { CONFIG_COLLECTIONS } from "../catalog/config-collections.ts";
import { configWriteRefusal } from "../catalog/config-writes.ts";
import { viewIsReadOnly } from "../catalog/names.ts";
import { collationOf, type WriteCommand } from "./write-command.ts";

/** With no collection nothing matches, but a malformed statement is refused all the same. */
export function modifyNothing(command: WriteCommand, namespace: string, statement: Modification): WriteOutcome {
  if (command.operation.router.catalog.view.get(VIEWS, namespace) !== undefined) {
    throw viewIsReadOnly(namespace);
  }
  if (CONFIG_COLLECTIONS.has(namespace)) throw configWriteRefusal(namespace);
  const { update, arrayFilters, constants, sort, projection } = statement;
  const scope = command.scope(collationOf(statement, undefined));
  const filter = parseFilter(statement.filter);
  compileFilter(filter, scope);
  if (sort !== undefined) parseSort(sort);
  if (update !== undefined)
    compileUpdate({ update, filter, arrayFilters }, constants ? scope.withConstants(constants) : scope);
  if (projection !== undefined) compileFindProjection(projection, filter, scope);
  return SimpleOutcome.NoMatch;
}
