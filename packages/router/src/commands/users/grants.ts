// What the commands on users and on roles share: names, and lists of granted roles.
import { Code, Doc, field, SherdError, type Value } from "@sherd/document";
import type { RoleGrant } from "@sherd/protocol";
import type { Action } from "../../execution/access/actions.ts";
import { roleId } from "../../execution/access/roles.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { checkDatabaseName } from "../../routing/namespace.ts";
import { checkUserName } from "./user-records.ts";

const MAX_GRANTS = 1000;

const NAME = field.string.required();
const QUALIFIED = {
  role: field
    .nested({ role: NAME, db: NAME })
    .required()
    .map(({ role, db }) => ({ name: role, database: db })),
  user: field
    .nested({ user: NAME, db: NAME })
    .required()
    .map(({ user, db }) => ({ name: user, database: db })),
};

interface Named {
  readonly database: string;
  readonly name: string;
}

/** A role or a user is named by a string, on the command's database, or by a document with its `db`. */
export function qualified(value: Value, kind: "role" | "user", { database }: Operation): Named {
  if (typeof value === "string") return { name: value, database };
  if (!(value instanceof Doc)) throw new SherdError(Code.BadValue, `a ${kind} is a name or {${kind}, db}`);
  const named = QUALIFIED[kind].read(value, kind);
  checkDatabaseName(named.database);
  return named;
}

/** The user or role that the command's first field names. */
export function subjectOf({ body, command, database }: Operation): Named {
  const name = NAME.strict().read(body.values[0], command.name);
  checkUserName(name);
  return { database, name };
}

/** Each grant once, less those of `revoked`. */
export function combineGrants(grants: readonly RoleGrant[], revoked: readonly RoleGrant[] = []): RoleGrant[] {
  const byId = new Map(grants.map((grant) => [roleId(grant), grant]));
  for (const grant of revoked) byId.delete(roleId(grant));
  if (byId.size > MAX_GRANTS) throw new SherdError(Code.BadValue, `a user or a role has at most ${MAX_GRANTS} roles`);
  return [...byId.values()];
}

export function requireOver(operation: Operation, action: Action, grants: readonly RoleGrant[]): void {
  for (const { db } of grants) operation.require(action, db);
}

/** Whoever gives or takes a role must be allowed to on the role's database. */
export function parseGrants(
  operation: Operation,
  action: "grantRole" | "revokeRole",
  roles: readonly Value[],
): RoleGrant[] {
  const named = roles.map((value) => qualified(value, "role", operation));
  const grants = combineGrants(named.map(({ name, database }) => ({ role: name, db: database })));
  requireOver(operation, action, grants);
  return grants;
}

export const SOME_ROLES = field.array.required().map((roles, label) => {
  if (roles.length > 0) return roles;
  throw new SherdError(Code.BadValue, `${label} cannot be empty`);
});
