import { randomUUID } from "node:crypto";
import {
  Binary,
  Code,
  Doc,
  describe,
  type FieldValues,
  field,
  missingField,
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
import { defineCommand } from "../../execution/operations/command.ts";
import { filterDocuments } from "../../execution/operations/filter-documents.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { checkDatabaseName } from "../../routing/namespace.ts";
import { changeUser, checkUserName, USER_EXISTS, type UserDraft } from "./user-records.ts";

const MAX_GRANTS = 1000;
const MAX_CUSTOM_DATA_BYTES = 64 * 1024;

const NAME = field.string.required();
const QUALIFIED = {
  role: field
    .nested({ role: NAME, db: NAME })
    .required()
    .map(({ role, db }) => ({ name: role, db })),
  user: field
    .nested({ user: NAME, db: NAME })
    .required()
    .map(({ user, db }) => ({ name: user, db })),
};

const SETTINGS = {
  pwd: field.string,
  roles: field.array,
  customData: field.document,
  mechanisms: field.array,
  digestPassword: field.flag.refused("A password that the client has digested", (byServer) => !byServer),
  authenticationRestrictions: field.array.refused("authenticationRestrictions"),
};
type Setting = Operation<FieldValues<typeof SETTINGS>>;
type Granting = Operation<{ roles: Value[] }>;

const SHOWING = {
  usersInfo: field.value.required(),
  filter: field.document,
  showCustomData: field.flag,
  showCredentials: field.flag.refused("showCredentials"),
  showPrivileges: field.flag.refused("showPrivileges"),
  showAuthenticationRestrictions: field.flag.refused("showAuthenticationRestrictions"),
};
type Showing = Operation<FieldValues<typeof SHOWING>>;

/** A role or a user is named by a string, on the command's database, or by a document with its `db`. */
function qualified(value: Value, kind: "role" | "user", { database }: Operation): { name: string; db: string } {
  if (typeof value === "string") return { name: value, db: database };
  if (!(value instanceof Doc)) throw new SherdError(Code.BadValue, `a ${kind} is a name or {${kind}, db}`);
  const named = QUALIFIED[kind].read(value, kind);
  checkDatabaseName(named.db);
  return named;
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

function namedUser({ body, command, database }: Operation): { database: string; name: string } {
  const name = NAME.strict().read(body.values[0], command.name);
  checkUserName(name);
  return { database, name };
}

/** Those of a user's settings that the command gives. */
async function parseSettings(operation: Setting): Promise<Partial<UserDraft>> {
  const { pwd: password, roles, customData, mechanisms = [MECHANISM] } = operation.args;
  if (mechanisms.length === 0 || mechanisms.some((name) => name !== MECHANISM))
    throw new SherdError(Code.BadValue, `the one mechanism is ${MECHANISM}`);
  if (customData !== undefined && customData.sizeBytes > MAX_CUSTOM_DATA_BYTES)
    throw new SherdError(Code.BadValue, `customData has at most ${MAX_CUSTOM_DATA_BYTES} bytes`);
  return {
    ...(roles && { roles: parseGrants(operation, roles) }),
    ...(customData && { customData: customData.detach() }),
    ...(password !== undefined && { verifier: await makeVerifier(password) }),
  };
}

async function createUser(operation: Setting): Promise<Doc> {
  const { router, deadline } = operation;
  const named = namedUser(operation);
  if (named.database === "local" || named.database === "$external") throw notSupported(`A user of ${named.database}`);
  const {
    roles = missingField("createUser.roles"),
    verifier = missingField("createUser.pwd"),
    customData,
  } = await parseSettings(operation);
  await changeUser(router, userId(named), deadline, (user) => {
    if (user !== undefined) throw new SherdError(USER_EXISTS, `the user ${describe(userId(named))} already exists`);
    return { ...named, uuid: randomUUID(), roles, verifier, customData };
  });
  return Doc.EMPTY;
}

async function changeNamed(operation: Operation, change: (user: UserRecord) => UserDraft | undefined): Promise<Doc> {
  const id = userId(namedUser(operation));
  await changeUser(operation.router, id, operation.deadline, (user) => {
    if (user === undefined) throw new SherdError(Code.UserNotFound, `User ${describe(id)} not found`);
    return change(user);
  });
  return Doc.EMPTY;
}

async function updateUser(operation: Setting): Promise<Doc> {
  const settings = await parseSettings(operation);
  if (Object.keys(settings).length === 0) throw new SherdError(Code.BadValue, "give pwd, roles or customData");
  return changeNamed(operation, (user) => {
    // Setting a password is as good as taking the user's roles for oneself.
    if (settings.verifier ?? settings.roles) requireOver(operation, user.roles);
    return { ...user, ...settings };
  });
}

function givenGrants(operation: Granting): RoleGrant[] {
  const grants = parseGrants(operation, operation.args.roles);
  if (grants.length === 0) throw new SherdError(Code.BadValue, "roles cannot be empty");
  return grants;
}

function grantRoles(operation: Granting): Promise<Doc> {
  const grants = givenGrants(operation);
  return changeNamed(operation, (user) => ({ ...user, roles: distinctGrants([...user.roles, ...grants]) }));
}

function revokeRoles(operation: Granting): Promise<Doc> {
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
function selectUsers(operation: Showing, all: readonly UserRecord[]): UserRecord[] {
  const wanted = operation.args.usersInfo;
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

async function usersInfo(operation: Showing): Promise<Doc> {
  const { router, args } = operation;
  await router.catalog.refresh();
  const selected = selectUsers(operation, [...router.catalog.view.rows(USERS).values()]);
  const users = selected.sort((a, b) => (userId(a) < userId(b) ? -1 : 1)).map(describeUser);
  const shown = args.showCustomData === false ? users.map((user) => user.with("customData", undefined)) : users;
  return Doc.of({ users: filterDocuments(operation, shown, args.filter) });
}

function connectionStatus(operation: Operation): Doc {
  const user = operation.router.access.userOf(operation.connection);
  const authenticatedUsers = user ? [Doc.of({ user: user.name, db: user.database })] : [];
  return Doc.of({
    authInfo: Doc.of({ authenticatedUsers, authenticatedUserRoles: grantDocuments(user?.roles ?? []) }),
  });
}

const MANAGING = { access: "manageUsers", takesWriteConcern: true } as const;

export const USER_COMMANDS: readonly Command[] = [
  defineCommand({ name: "createUser", ...MANAGING, fields: SETTINGS, secret: true, run: createUser }),
  defineCommand({ name: "updateUser", ...MANAGING, fields: SETTINGS, secret: true, run: updateUser }),
  defineCommand({
    name: "dropUser",
    ...MANAGING,
    fields: {},
    run: (operation) => changeNamed(operation, () => undefined),
  }),
  defineCommand({ name: "grantRolesToUser", ...MANAGING, fields: { roles: field.array.required() }, run: grantRoles }),
  defineCommand({
    name: "revokeRolesFromUser",
    ...MANAGING,
    fields: { roles: field.array.required() },
    run: revokeRoles,
  }),
  defineCommand({ name: "usersInfo", access: "authenticated", fields: SHOWING, run: usersInfo }),
  defineCommand({
    name: "connectionStatus",
    access: "public",
    fields: { showPrivileges: SHOWING.showPrivileges },
    run: connectionStatus,
  }),
];
