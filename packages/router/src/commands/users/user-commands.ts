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
import { USERS, type UserRecord } from "@sherd/protocol";
import { MAX_NAME_COLONS, userId } from "../../execution/access/access.ts";
import type { Rights } from "../../execution/access/rights.ts";
import { grantDocuments, privilegeDocuments } from "../../execution/access/role-documents.ts";
import { findRole, missingRole } from "../../execution/access/roles.ts";
import { MECHANISM, makeVerifier } from "../../execution/access/verifier.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { filterDocuments } from "../../execution/operations/filter-documents.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { combineGrants, parseGrants, qualified, requireOver, SOME_ROLES, subjectOf } from "./grants.ts";
import { changeUser, USER_EXISTS, type UserDraft } from "./user-records.ts";

const MAX_CUSTOM_DATA_BYTES = 64 * 1024;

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
  showPrivileges: field.flag,
  showAuthenticationRestrictions: field.flag.refused("showAuthenticationRestrictions"),
};
type Showing = Operation<FieldValues<typeof SHOWING>>;

/** Those of a user's settings that the command gives. */
async function parseSettings(operation: Setting): Promise<Partial<UserDraft>> {
  const { pwd: password, roles, customData, mechanisms = [MECHANISM] } = operation.args;
  if (mechanisms.length === 0 || mechanisms.some((name) => name !== MECHANISM))
    throw new SherdError(Code.BadValue, `the one mechanism is ${MECHANISM}`);
  if (customData !== undefined && customData.sizeBytes > MAX_CUSTOM_DATA_BYTES)
    throw new SherdError(Code.BadValue, `customData has at most ${MAX_CUSTOM_DATA_BYTES} bytes`);
  return {
    ...(roles && { roles: parseGrants(operation, "grantRole", roles) }),
    ...(customData && { customData: customData.detach() }),
    ...(password !== undefined && { verifier: await makeVerifier(password) }),
  };
}

async function createUser(operation: Setting): Promise<Doc> {
  const { router, deadline } = operation;
  const named = subjectOf(operation);
  if (userId(named).split(":").length > MAX_NAME_COLONS + 1)
    throw new SherdError(Code.BadValue, `a user's name has at most ${MAX_NAME_COLONS} colons`);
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
  const id = userId(subjectOf(operation));
  await changeUser(operation.router, id, operation.deadline, (user) => {
    if (user === undefined) throw new SherdError(Code.UserNotFound, `User ${describe(id)} not found`);
    return change(user);
  });
  return Doc.EMPTY;
}

async function updateUser(operation: Setting): Promise<Doc> {
  const { pwd, customData, roles } = operation.args;
  const isSelf = userId(subjectOf(operation)) === operation.connection.user;
  const ownPassword = isSelf && operation.allows("changeOwnPassword");
  if (pwd !== undefined && !ownPassword) operation.require("changePassword");
  if (customData && !(isSelf && operation.allows("changeOwnCustomData"))) operation.require("changeCustomData");
  if (roles) operation.require("revokeRole");
  const settings = await parseSettings(operation);
  if (Object.keys(settings).length === 0) throw new SherdError(Code.BadValue, "give pwd, roles or customData");
  return changeNamed(operation, (user) => {
    // Setting a password is as good as taking the user's roles for oneself.
    if (pwd !== undefined && !ownPassword) requireOver(operation, "changePassword", user.roles);
    if (roles) requireOver(operation, "revokeRole", user.roles);
    return { ...user, ...settings };
  });
}

function grantRoles(operation: Granting): Promise<Doc> {
  const grants = parseGrants(operation, "grantRole", operation.args.roles);
  return changeNamed(operation, (user) => ({ ...user, roles: combineGrants([...user.roles, ...grants]) }));
}

function revokeRoles(operation: Granting): Promise<Doc> {
  const grants = parseGrants(operation, "revokeRole", operation.args.roles);
  return changeNamed(operation, (user) => {
    for (const grant of grants) if (!findRole(operation.router.catalog.view, grant)) throw missingRole(grant);
    return { ...user, roles: combineGrants(user.roles, grants) };
  });
}

async function dropAllUsers({ router, database, deadline }: Operation): Promise<Doc> {
  await router.catalog.refresh();
  const users = [...router.catalog.view.rows(USERS).values()].filter((user) => user.database === database);
  for (const user of users) await changeUser(router, userId(user), deadline, () => undefined);
  return Doc.of({ n: users.length });
}

function privilegesOf(rights: Rights | undefined): Doc[] {
  return privilegeDocuments(rights?.roles.flatMap(({ privileges }) => privileges) ?? []);
}

function describeUser(user: UserRecord, rights: Rights | undefined): Doc {
  return Doc.of({
    _id: userId(user),
    userId: new Binary(UUID_SUBTYPE, uuidBytes(user.uuid)),
    user: user.name,
    db: user.database,
    customData: user.customData,
    roles: grantDocuments(user.roles),
    mechanisms: [MECHANISM],
    inheritedRoles: rights && grantDocuments(rights.roles),
    inheritedPrivileges: rights && privilegesOf(rights),
  });
}

/** Users may ask about themselves. */
function selectUsers(operation: Showing, all: readonly UserRecord[]): UserRecord[] {
  const wanted = operation.args.usersInfo;
  if (wanted instanceof Doc && wanted.has("forAllDBs")) {
    operation.require("viewUser", "admin");
    return all.filter(({ database }) => operation.allows("viewUser", database));
  }
  if (!(typeof wanted === "string" || wanted instanceof Doc || Array.isArray(wanted))) {
    operation.require("viewUser");
    return all.filter(({ database }) => database === operation.database);
  }
  const ids = new Set<string>();
  for (const named of [wanted].flat().map((value) => qualified(value, "user", operation))) {
    const id = userId(named);
    if (id !== operation.connection.user) operation.require("viewUser", named.database);
    ids.add(id);
  }
  return all.filter((user) => ids.has(userId(user)));
}

async function usersInfo(operation: Showing): Promise<Doc> {
  const { router, args } = operation;
  await router.catalog.refresh();
  const selected = selectUsers(operation, [...router.catalog.view.rows(USERS).values()]);
  const users = selected
    .sort((a, b) => (userId(a) < userId(b) ? -1 : 1))
    .map((user) => describeUser(user, args.showPrivileges ? router.access.rightsOf(user) : undefined));
  const shown = args.showCustomData === false ? users.map((user) => user.with("customData", undefined)) : users;
  return Doc.of({ users: filterDocuments(operation, shown, args.filter) });
}

function connectionStatus({ router: { access }, connection, args }: Operation<{ showPrivileges?: boolean }>): Doc {
  const user = access.userOf(connection);
  const rights = user && access.rightsOf(user);
  const authInfo = Doc.of({
    authenticatedUsers: user ? [Doc.of({ user: user.name, db: user.database })] : [],
    authenticatedUserRoles: grantDocuments(rights?.roles ?? []),
    authenticatedUserPrivileges: args.showPrivileges ? privilegesOf(rights) : undefined,
  });
  return Doc.of({ authInfo });
}

const CHANGE = { takesWriteConcern: true };
const SETTING = { ...CHANGE, fields: SETTINGS, secret: true };
const GRANTING = { ...CHANGE, fields: { roles: SOME_ROLES } };

export const USER_COMMANDS: readonly Command[] = [
  defineCommand({ name: "createUser", access: "createUser", ...SETTING, run: createUser }),
  defineCommand({ name: "updateUser", access: "authenticated", ...SETTING, run: updateUser }),
  defineCommand({
    name: "dropUser",
    access: "dropUser",
    ...CHANGE,
    run: (operation) => changeNamed(operation, () => undefined),
  }),
  defineCommand({ name: "grantRolesToUser", access: "grantRole", ...GRANTING, run: grantRoles }),
  defineCommand({ name: "revokeRolesFromUser", access: "revokeRole", ...GRANTING, run: revokeRoles }),
  defineCommand({ name: "dropAllUsersFromDatabase", access: "dropUser", ...CHANGE, run: dropAllUsers }),
  defineCommand({ name: "usersInfo", access: "authenticated", fields: SHOWING, run: usersInfo }),
  defineCommand({
    name: "connectionStatus",
    access: "public",
    fields: { showPrivileges: SHOWING.showPrivileges },
    run: connectionStatus,
  }),
];
