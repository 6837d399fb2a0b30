import { randomUUID } from "node:crypto";
import {
  Binary,
  Code,
  Doc,
  describe,
  notSupported,
  SherdError,
  UUID_SUBTYPE,
  uuidBytes,
  type Value,
} from "@sherd/document";
import { type RoleGrant, USERS, type UserRecord } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { checkGrant } from "../../execution/access/roles.ts";
import { MECHANISM, makeVerifier } from "../../execution/access/verifier.ts";
import type { Command } from "../../execution/operations/command.ts";
import { filterDocuments } from "../../execution/operations/filter-documents.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { Arguments } from "../../execution/options/arguments.ts";
import { checkDatabaseName } from "../../routing/namespace.ts";
import { changeUser, checkUserName, USER_EXISTS, type UserDraft } from "./user-records.ts";

const MAX_GRANTS = 1000;
const MAX_CUSTOM_DATA_BYTES = 64 * 1024;

/** A role or a user is named by a string, on the command's database, or by a document with its `db`. */
function qualified(value: Value, field: "role" | "user", { database }: Operation): { name: string; db: string } {
  if (typeof value === "string") return { name: value, db: database };
  if (!(value instanceof Doc)) throw new SherdError(Code.BadValue, `a ${field} is a name or {${field}, db}`);
  const fields = new Arguments(value, field).allowOnly([field, "db"]);
  const db = fields.string("db") ?? fields.missing("db");
  checkDatabaseName(db);
  return { name: fields.string(field) ?? fields.missing(field), db };
}

function isGrant(a: RoleGrant): (b: RoleGrant) => boolean {
  return (b) => a.role === b.role && a.db === b.db;
}

function distinctGrants(grants: readonly RoleGrant[]): RoleGrant[] {
  if (grants.length > MAX_GRANTS) throw new SherdError(Code.BadValue, `a user has at most ${MAX_GRANTS} roles`);
  return grants.filter((grant, at) => grants.findIndex(isGrant(grant)) === at);
}

/** Whoever gives or takes a role must manage the users of the role's database. */
function requireOver(operation: Operation, grants: readonly RoleGrant[]): void {
  for (const { db } of grants) operation.require("manageUsers", db);
}

function parseGrants(operation: Operation, roles: readonly Value[]): RoleGrant[] {
  const named = roles.map((value) => qualified(value, "role", operation));
  const grants = distinctGrants(named.map(({ name, db }) => ({ role: name, db })));
  requireOver(operation, grants);
  grants.forEach(checkGrant);
  return grants;
}

function namedUser({ args, command, database }: Operation): { database: string; name: string } {
  const name = args.string(command.name) ?? args.missing(command.name);
  checkUserName(name);
  return { database, name };
}

/** Those of a user's settings that the command gives. */
async function parseSettings(operation: Operation): Promise<Partial<UserDraft>> {
  const { args } = operation;
  if (args.flag("digestPassword") === false) throw notSupported("A password that the client has digested");
  if (args.array("authenticationRestrictions")?.length) throw notSupported("authenticationRestrictions");
  const mechanisms = args.array("mechanisms") ?? [MECHANISM];
  if (mechanisms.length === 0 || mechanisms.some((name) => name !== MECHANISM))
    throw new SherdError(Code.BadValue, `the one mechanism is ${MECHANISM}`);
  const [password, roles, customData] = [args.string("pwd"), args.array("roles"), args.object("customData")];
  if (customData !== undefined && customData.sizeBytes > MAX_CUSTOM_DATA_BYTES)
    throw new SherdError(Code.BadValue, `customData has at most ${MAX_CUSTOM_DATA_BYTES} bytes`);
  return {
    ...(roles && { roles: parseGrants(operation, roles) }),
    ...(customData && { customData: customData.detach() }),
    ...(password !== undefined && { verifier: await makeVerifier(password) }),
  };
}

async function createUser(operation: Operation): Promise<Doc> {
  const { router, args, deadline } = operation;
  const named = namedUser(operation);
  if (named.database === "local" || named.database === "$external") throw notSupported(`A user of ${named.database}`);
  const { roles = args.missing("roles"), verifier = args.missing("pwd"), customData } = await parseSettings(operation);
  await changeUser(router, userId(named), deadline, (user) => {
    if (user !== undefined) throw new SherdError(USER_EXISTS, `the user ${describe(userId(named))} already exists`);
    return { ...named, uuid: randomUUID(), roles, verifier, customData };
  });
  return Doc.EMPTY;
}

async function changeNamed(operation: Operation, change: (user: UserRecord) => UserDraft | undefined): Promise<Doc> {
  const id = userId(namedUser(operation));
  await changeUser(operation.router, id, operation.deadline, (user) => {
    if (user === undefined) throw new SherdError(Code.UserNotFound, `there is no user ${describe(id)}`);
    return change(user);
  });
  return Doc.EMPTY;
}

async function updateUser(operation: Operation): Promise<Doc> {
  const settings = await parseSettings(operation);
  if (Object.keys(settings).length === 0) throw new SherdError(Code.BadValue, "give pwd, roles or customData");
  return changeNamed(operation, (user) => {
    // Setting a password is as good as taking the user's roles for oneself.
    if (settings.verifier ?? settings.roles) requireOver(operation, user.roles);
    return { ...user, ...settings };
  });
}

function givenGrants(operation: Operation): RoleGrant[] {
  const grants = parseGrants(operation, operation.args.array("roles") ?? operation.args.missing("roles"));
  if (grants.length === 0) throw new SherdError(Code.BadValue, "roles cannot be empty");
  return grants;
}

function grantRoles(operation: Operation): Promise<Doc> {
  const grants = givenGrants(operation);
  return changeNamed(operation, (user) => ({ ...user, roles: distinctGrants([...user.roles, ...grants]) }));
}

function revokeRoles(operation: Operation): Promise<Doc> {
  const grants = givenGrants(operation);
  return changeNamed(operation, (user) => ({
    ...user,
    roles: user.roles.filter((held) => !grants.some(isGrant(held))),
  }));
}

function grantDocuments(grants: readonly RoleGrant[]): Doc[] {
  return grants.map(({ role, db }) => Doc.of({ role, db }));
}

function describeUser(user: UserRecord): Doc {
  return Doc.of({
    _id: userId(user),
    userId: new Binary(UUID_SUBTYPE, uuidBytes(user.uuid)),
    user: user.name,
    db: user.database,
    customData: user.customData,
    roles: grantDocuments(user.roles),
    mechanisms: [MECHANISM],
  });
}

/** Users may ask about themselves. */
function selectUsers(operation: Operation, all: readonly UserRecord[]): UserRecord[] {
  const wanted = operation.args.value("usersInfo") ?? operation.args.missing("usersInfo");
  if (wanted instanceof Doc && wanted.has("forAllDBs")) {
    operation.require("manageUsers", "admin");
    return all.filter(({ database }) => operation.allows("manageUsers", database));
  }
  if (!(typeof wanted === "string" || wanted instanceof Doc || Array.isArray(wanted))) {
    operation.require("manageUsers");
    return all.filter(({ database }) => database === operation.database);
  }
  const ids = new Set<string>();
  for (const { name, db } of [wanted].flat().map((value) => qualified(value, "user", operation))) {
    const id = userId({ database: db, name });
    if (id !== operation.connection.user) operation.require("manageUsers", db);
    ids.add(id);
  }
  return all.filter((user) => ids.has(userId(user)));
}

function refuseShowing({ args }: Operation, ...options: string[]): void {
  for (const option of options) if (args.flag(option)) throw notSupported(option);
}

async function usersInfo(operation: Operation): Promise<Doc> {
  const { router, args } = operation;
  await router.catalog.refresh();
  const selected = selectUsers(operation, [...router.catalog.view.rows(USERS).values()]);
  refuseShowing(operation, "showCredentials", "showPrivileges", "showAuthenticationRestrictions");
  const users = selected.sort((a, b) => (userId(a) < userId(b) ? -1 : 1)).map(describeUser);
  const shown = args.flag("showCustomData") === false ? users.map((user) => user.with("customData", undefined)) : users;
  return Doc.of({ users: filterDocuments(operation, shown, args.object("filter")) });
}

function connectionStatus(operation: Operation): Doc {
  refuseShowing(operation, "showPrivileges");
  const user = operation.router.access.userOf(operation.connection);
  const authenticatedUsers = user ? [Doc.of({ user: user.name, db: user.database })] : [];
  return Doc.of({
    authInfo: Doc.of({ authenticatedUsers, authenticatedUserRoles: grantDocuments(user?.roles ?? []) }),
  });
}

const MANAGING = { access: "manageUsers", takesWriteConcern: true } as const;
const SETTINGS = ["pwd", "roles", "customData", "mechanisms", "digestPassword", "authenticationRestrictions"];
const SHOWING = ["filter", "showCredentials", "showCustomData", "showPrivileges", "showAuthenticationRestrictions"];

export const USER_COMMANDS: readonly Command[] = [
  { name: "createUser", ...MANAGING, fields: SETTINGS, secret: true, run: createUser },
  { name: "updateUser", ...MANAGING, fields: SETTINGS, secret: true, run: updateUser },
  { name: "dropUser", ...MANAGING, fields: [], run: (operation) => changeNamed(operation, () => undefined) },
  { name: "grantRolesToUser", ...MANAGING, fields: ["roles"], run: grantRoles },
  { name: "revokeRolesFromUser", ...MANAGING, fields: ["roles"], run: revokeRoles },
  { name: "usersInfo", access: "authenticated", fields: SHOWING, run: usersInfo },
  { name: "connectionStatus", access: "public", fields: ["showPrivileges"], run: connectionStatus },
];
