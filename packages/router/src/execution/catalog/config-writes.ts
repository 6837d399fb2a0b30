// The writes that `config.*` takes: settings, and a collection's `noBalance`.
import { Code, Doc, equals, field, integer, SherdError, toSherdError, type Value } from "@sherd/document";
import type { Modification, Statement } from "@sherd/protocol";
import { CONFIGURE_BALANCING, SWAP_SETTING } from "@sherd/protocol";
import { compileFilter, compileUpdate, type Filter, parseFilter, Scope } from "@sherd/query";
import { CLUSTER } from "../access/actions.ts";
import { askCoordinator } from "../operations/coordinator-calls.ts";
import type { Operation } from "../operations/operation.ts";
import { errorOf } from "../operations/replies.ts";
import { CONFIG_COLLECTIONS } from "./config-collections.ts";

interface Counts {
  matched: number;
  modified: number;
  upsertedId?: Value;
}

const SETTINGS = "config.settings";
const MAX_STATEMENTS = 1000;

export function configWriteRefusal(namespace: string): SherdError {
  const taken = `insert, update and delete on ${SETTINGS}, and updates of noBalance in config.collections`;
  return new SherdError(Code.InvalidNamespace, `${namespace} shows the catalog; the only writes to it are ${taken}`);
}

/** Replaces `before` by `after`, and gives false if somebody else has changed it first. */
async function swap(operation: Operation, before: Doc | undefined, after: Doc | undefined): Promise<boolean> {
  const id = (before ?? after)?.get("_id");
  if (operation.namespace === SETTINGS) {
    if (typeof id !== "string") throw new SherdError(Code.BadValue, "a setting's _id must be its name");
    return askCoordinator(operation, SWAP_SETTING, { id, before, after });
  }
  if (
    before === undefined ||
    after === undefined ||
    !equals(before.with("noBalance", undefined), after.with("noBalance", undefined))
  )
    throw configWriteRefusal(operation.namespace);
  const noBalance = field.boolean.read(after.get("noBalance"), "noBalance") ?? false;
  await askCoordinator(operation, CONFIGURE_BALANCING, { namespace: String(id), noBalance });
  return true;
}

function checkSwapped(swapped: boolean): void {
  if (!swapped) throw new SherdError(Code.WriteConflict, "somebody else changed the setting meanwhile; try again");
}

async function matching(operation: Operation, filter: Filter, scope: Scope, many: boolean): Promise<Doc[]> {
  const matches = compileFilter(filter, scope);
  const documents = await CONFIG_COLLECTIONS.documents(operation, operation.namespace);
  return documents
    .map((document) => document.detach())
    .filter(matches)
    .slice(0, many ? undefined : 1);
}

async function insert(operation: Operation, document: Doc): Promise<Counts> {
  if (await swap(operation, undefined, document)) return { matched: 1, modified: 0 };
  throw new SherdError(Code.DuplicateKey, `E11000 duplicate key error collection: ${SETTINGS} index: _id_`);
}

async function update(
  operation: Operation,
  statement: Modification,
  spec: Doc | readonly Doc[],
  scope: Scope,
): Promise<Counts> {
  const [filter, upsert] = [parseFilter(statement.filter), statement.upsert];
  const change = compileUpdate({ update: spec, filter, upsert }, scope);
  const found = await matching(operation, filter, scope, statement.multi ?? false);
  if (found.length === 0 && upsert) {
    const created = change.upsert();
    checkSwapped(await swap(operation, undefined, created));
    return { matched: 1, modified: 0, upsertedId: created.get("_id") };
  }
  const changes = found.map((before) => [before, change.apply(before)]).filter(([before, after]) => before !== after);
  for (const [before, after] of changes) checkSwapped(await swap(operation, before, after));
  return { matched: found.length, modified: changes.length };
}

async function remove(operation: Operation, { filter, multi = false }: Modification, scope: Scope): Promise<Counts> {
  const found = await matching(operation, parseFilter(filter), scope, multi);
  for (const before of found) checkSwapped(await swap(operation, before, undefined));
  return { matched: found.length, modified: 0 };
}

function run(operation: Operation, statement: Statement | SherdError, scope: Scope): Promise<Counts> {
  if (statement instanceof SherdError) throw statement;
  if (statement instanceof Doc) return insert(operation, statement);
  const { update: spec, hint, collation, arrayFilters, constants, sort } = statement;
  if (hint ?? collation ?? arrayFilters ?? constants ?? sort)
    throw new SherdError(
      Code.IDLUnknownField,
      `a write to ${operation.namespace} takes only q, u, upsert, multi and limit`,
    );
  return spec === undefined ? remove(operation, statement, scope) : update(operation, statement, spec, scope);
}

/** Runs an `insert`, `update` or `delete` on one of the `config.*` collections. */
export async function writeConfig(
  operation: Operation<{ ordered?: boolean; let?: Doc }>,
  statements: readonly (Statement | SherdError)[],
): Promise<Doc> {
  const { args, namespace, command } = operation;
  operation.require("enableSharding", CLUSTER);
  if (namespace !== SETTINGS && !(namespace === "config.collections" && command.name === "update"))
    throw configWriteRefusal(namespace);
  if (statements.length > MAX_STATEMENTS)
    throw new SherdError(Code.InvalidLength, `a write to ${namespace} has 1 to ${MAX_STATEMENTS} statements`);
  if (args.let !== undefined) throw new SherdError(Code.InvalidOptions, `a write to ${namespace} takes no let`);
  const scope = new Scope({ budget: operation.budget });
  const [upserted, writeErrors]: Doc[][] = [[], []];
  let [n, nModified] = [0, 0];
  for (const [index, statement] of statements.entries()) {
    try {
      const counts = await run(operation, statement, scope);
      n += counts.matched;
      nModified += counts.modified;
      if (counts.upsertedId !== undefined) upserted.push(Doc.of({ index, _id: counts.upsertedId }));
    } catch (error) {
      const { code, message } = toSherdError(error);
      writeErrors.push(Doc.of({ index, code, errmsg: message }));
      if (args.ordered !== false) break;
    }
  }
  operation.router.audit.command(operation.connection, operation.body, writeErrors[0] && errorOf(writeErrors[0]));
  return Doc.of({
    n: integer(n),
    nModified: command.name === "update" ? integer(nModified) : undefined,
    upserted: upserted.length > 0 ? upserted : undefined,
    writeErrors: writeErrors.length > 0 ? writeErrors : undefined,
  });
}
