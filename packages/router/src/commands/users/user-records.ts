// Making and changing the catalog's users and roles.

import { randomUUID } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import {
  type AccountChange,
  type CatalogView,
  CHANGE_ROLE,
  CHANGE_USER,
  encodeRecord,
  type Method,
  ROLES,
  type RoleGrant,
  type RoleRecord,
  type Table,
  type Token,
  USERS,
  type UserRecord,
} from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { findRole, missingRole, roleId, withInherited } from "../../execution/access/roles.ts";
import { makeVerifier } from "../../execution/access/verifier.ts";
import type { Router } from "../../execution/operations/router.ts";

export type UserDraft = Omit<UserRecord, "version">;
export type RoleDraft = Omit<RoleRecord, "version">;

export const USER_EXISTS = 51003;
const MAX_NAME_BYTES = 256;
const MAX_ROLE_BYTES = 256 * 1024;
const MAX_ENDED_TOKENS = 200;
const FIRST_USER_TIMEOUT_MS = 60_000;

export function checkUserName(name: string): void {
  if (name === "" || name.includes("\0") || Buffer.byteLength(name) > MAX_NAME_BYTES)
    throw new SherdError(Code.BadValue, `the name of a user or a role has 1 to ${MAX_NAME_BYTES} bytes, and no NUL`);
}

/** Stores what `change` makes of a user or a role, or drops it. `change` runs again if another change came between. */
async function changeAccount<Row extends UserRecord | RoleRecord>(
  { catalog, config }: Router,
  [table, method]: [Table<Row>, Method<AccountChange<Row>, boolean>],
  id: string,
  deadline: number,
  change: (present: Row | undefined) => Omit<Row, "version"> | undefined,
): Promise<void> {
  await catalog.refresh();
  for (let attempt = 0, done = false; !done; attempt++) {
    const { view } = catalog;
    const present = view.get(table, id);
    const draft = change(present);
    const grants: readonly RoleGrant[] = draft?.roles ?? [];
    for (const grant of grants) if (findRole(view, grant) === undefined) throw missingRole(grant);
    const inherited = withInherited(view, grants).flatMap((role) =>
      role.version ? [[roleId(role), role.version] as const] : [],
    );
    const to = draft && ({ ...draft, version: randomUUID() } as Row);
    done = await config.call(method, { id, from: present?.version, to, inherited }, { deadline, idempotent: true });
    await catalog.afterRefusal(done ? 0 : attempt);
  }
}

export function changeUser(
  router: Router,
  id: string,
  deadline: number,
  change: (user: UserRecord | undefined) => UserDraft | undefined,
): Promise<void> {
  return changeAccount(router, [USERS, CHANGE_USER], id, deadline, change);
}

export function invalidRole(message: string): SherdError {
  return new SherdError(Code.InvalidRoleModification, message);
}

/** Whoever manages one database's roles must gain nothing outside it. */
function checkRole(view: CatalogView, role: RoleDraft): void {
  const { database, name, roles, privileges } = role;
  checkUserName(name);
  if (database === "local" || database === "$external")
    throw new SherdError(Code.BadValue, `${database} cannot have roles`);
  const namesake = findRole(view, { role: name, db: database });
  if (namesake && namesake.version === undefined)
    throw new SherdError(Code.BadValue, `${name} is the name of a built-in role`);
  const isForeign =
    roles.some(({ db }) => db !== database) ||
    privileges.some(({ resource }) => typeof resource === "string" || resource.db !== database);
  if (isForeign && database !== "admin")
    throw invalidRole(`a role of ${database} can only have privileges and roles on ${database}; make it on admin`);
  if (withInherited(view, roles).some((each) => roleId(each) === userId(role)))
    throw invalidRole(`that would introduce a cycle: ${name} would inherit from itself`);
  if (encodeRecord(role).length > MAX_ROLE_BYTES)
    throw new SherdError(Code.BadValue, `a role has at most ${MAX_ROLE_BYTES} bytes`);
}

export function changeRole(
  router: Router,
  id: string,
  deadline: number,
  change: (role: RoleRecord | undefined) => RoleDraft | undefined,
): Promise<void> {
  return changeAccount(router, [ROLES, CHANGE_ROLE], id, deadline, (present) => {
    const draft = change(present);
    if (draft !== undefined) checkRole(router.catalog.view, draft);
    return draft;
  });
}

/** An order in which roles can be made: each after those of them that it inherits from. */
export function inheritedFirst(roles: readonly RoleDraft[]): RoleDraft[] {
  const left = new Map(roles.map((role) => [userId(role), role]));
  const ordered: RoleDraft[] = [];
  const place = (id: string): void => {
    const role = left.get(id);
    if (role === undefined) return;
    left.delete(id);
    for (const grant of role.roles) place(roleId(grant));
    ordered.push(role);
  };
  for (const id of left.keys()) place(id);
  return ordered;
}

/** Notes in the user's record that a token has been logged out, which every router then sees. */
export function endToken(router: Router, id: string, token: Token, deadline: number): Promise<void> {
  return changeUser(router, id, deadline, (user) => {
    if (user === undefined) return undefined;
    const live = [...(user.endedTokens ?? []), token].filter(({ expiresMs }) => expiresMs > router.clock.now());
    const endedTokens = live.sort((a, b) => a.expiresMs - b.expiresMs).slice(-MAX_ENDED_TOKENS);
    const forgotten = live.at(-MAX_ENDED_TOKENS - 1)?.expiresMs ?? 0;
    return { ...user, endedTokens, tokensEndedThroughMs: Math.max(user.tokensEndedThroughMs ?? 0, forgotten) };
  });
}

/** A cluster that has users keeps them as they are, whatever `first` says. */
export async function ensureFirstUser(
  router: Router,
  first: { readonly name: string; readonly password: string } | undefined,
): Promise<void> {
  if (router.catalog.view.rows(USERS).size > 0) return;
  if (first === undefined) throw new Error("--auth needs a first user: set SHERD_ROOT_USER and SHERD_ROOT_PASSWORD");
  checkUserName(first.name);
  const [roles, verifier] = [[{ role: "root", db: "admin" }], await makeVerifier(first.password)];
  const draft = { database: "admin", name: first.name, uuid: randomUUID(), roles, verifier };
  await changeUser(router, userId(draft), router.clock.now() + FIRST_USER_TIMEOUT_MS, (user) => user ?? draft);
}
