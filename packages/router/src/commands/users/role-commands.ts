// `createRole` and its kin.
import { Code, Doc, describe, FieldParser, type FieldValues, field, SherdError, type Value } from "@sherd/document";
import { type Privilege, ROLES, type RoleGrant, type RoleRecord } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { combine, grantDocuments, PRIVILEGES, privilegeDocuments } from "../../execution/access/role-documents.ts";
import {
  builtInRoleNames,
  findRole,
  missingRole,
  type Role,
  roleId,
  withInherited,
} from "../../execution/access/roles.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { checkDatabaseName } from "../../routing/namespace.ts";
import { combineGrants, parseGrants, qualified, SOME_ROLES, subjectOf } from "./grants.ts";
import { changeRole, invalidRole, type RoleDraft } from "./user-records.ts";

const ROLE_EXISTS = 51002;

const RESTRICTIONS = { authenticationRestrictions: field.array.refused("authenticationRestrictions") };
const SOME_PRIVILEGES = PRIVILEGES.required().map((privileges, label) => {
  if (privileges.length > 0) return privileges;
  throw new SherdError(Code.BadValue, `${label} cannot be empty`);
});

/** A privilege on more than one database is for those to give who manage the roles of `admin`. */
function requireOverPrivileges(
  operation: Operation,
  action: "grantRole" | "revokeRole",
  privileges: readonly Privilege[],
): void {
  for (const { resource } of privileges)
    operation.require(action, (typeof resource === "object" && resource.db) || "admin");
}

async function createRole(operation: Operation<{ privileges: Privilege[]; roles: Value[] }>): Promise<Doc> {
  const { router, args, deadline } = operation;
  const draft = {
    ...subjectOf(operation),
    roles: parseGrants(operation, "grantRole", args.roles),
    privileges: args.privileges,
  };
  requireOverPrivileges(operation, "grantRole", args.privileges);
  await changeRole(router, userId(draft), deadline, (present) => {
    if (present !== undefined) throw new SherdError(ROLE_EXISTS, `the role ${describe(userId(draft))} already exists`);
    return draft;
  });
  return Doc.EMPTY;
}

async function changeNamed(operation: Operation, change: (role: RoleRecord) => RoleDraft | undefined): Promise<Doc> {
  const named = subjectOf(operation);
  await changeRole(operation.router, userId(named), operation.deadline, (role) => {
    if (role !== undefined) return change(role);
    if (!builtInRoleNames(named.database).includes(named.name))
      throw missingRole({ role: named.name, db: named.database });
    const message = `${named.name} is a built-in role, and cannot be changed or dropped`;
    throw operation.command.name === "dropRole" ? new SherdError(Code.BadValue, message) : invalidRole(message);
  });
  return Doc.EMPTY;
}

function updateRole(operation: Operation<{ privileges?: Privilege[]; roles?: Value[] }>): Promise<Doc> {
  const { privileges, roles } = operation.args;
  if ((privileges ?? roles) === undefined) throw new SherdError(Code.BadValue, "give privileges or roles");
  const grants = roles && parseGrants(operation, "grantRole", roles);
  requireOverPrivileges(operation, "grantRole", privileges ?? []);
  return changeNamed(operation, (role) => ({
    ...role,
    privileges: privileges ?? role.privileges,
    roles: grants ?? role.roles,
  }));
}

async function dropAllRoles({ router, database, deadline }: Operation): Promise<Doc> {
  await router.catalog.refresh();
  const roles = [...router.catalog.view.rows(ROLES).values()].filter((role) => role.database === database);
  for (const role of roles) await changeRole(router, userId(role), deadline, () => undefined);
  return Doc.of({ n: roles.length });
}

/** The two commands that add to a role, or the two that take from it. */
function editing(access: "grantRole" | "revokeRole", privilegesName: string, rolesName: string): Command[] {
  const edit = <T>(held: readonly T[], given: T[], combined: (all: readonly T[], revoked?: T[]) => T[]): T[] =>
    access === "grantRole" ? combined([...held, ...given]) : combined(held, given);
  const row = { access, takesWriteConcern: true };
  return [
    defineCommand({
      name: privilegesName,
      ...row,
      fields: { privileges: SOME_PRIVILEGES },
      run(operation) {
        const { privileges } = operation.args;
        requireOverPrivileges(operation, access, privileges);
        return changeNamed(operation, (role) => ({ ...role, privileges: edit(role.privileges, privileges, combine) }));
      },
    }),
    defineCommand({
      name: rolesName,
      ...row,
      fields: { roles: SOME_ROLES },
      run(operation) {
        const grants = parseGrants(operation, access, operation.args.roles);
        return changeNamed(operation, (role) => ({ ...role, roles: edit(role.roles, grants, combineGrants) }));
      },
    }),
  ];
}

const SHOWING = {
  rolesInfo: field.value.required(),
  showPrivileges: field.flag,
  showBuiltinRoles: field.flag,
  showAuthenticationRestrictions: field.flag.refused("showAuthenticationRestrictions"),
};
type Showing = Operation<FieldValues<typeof SHOWING>>;

/** Users may ask about the roles that they hold. */
function selectRoles(operation: Showing): RoleGrant[] {
  const { args, router, database: db, connection } = operation;
  const wanted = args.rolesInfo;
  if (typeof wanted === "string" || wanted instanceof Doc || Array.isArray(wanted)) {
    const user = router.access.userOf(connection);
    const held = new Set(user && router.access.rightsOf(user).roles.map(roleId));
    return [wanted].flat().map((value) => {
      const named = qualified(value, "role", operation);
      if (!held.has(userId(named))) operation.require("viewRole", named.database);
      return { role: named.name, db: named.database };
    });
  }
  operation.require("viewRole");
  const custom = [...router.catalog.view.rows(ROLES).values()].flatMap(({ database, name }) =>
    database === db ? [name] : [],
  );
  return [...(args.showBuiltinRoles ? builtInRoleNames(db) : []), ...custom].sort().map((role) => ({ role, db }));
}

async function rolesInfo(operation: Showing): Promise<Doc> {
  const { router, args } = operation;
  await router.catalog.refresh();
  const { view } = router.catalog;
  const describeRole = (role: Role): Doc => {
    const inherited = withInherited(view, role.roles);
    return Doc.of({
      _id: role.version && roleId(role),
      role: role.role,
      db: role.db,
      privileges: args.showPrivileges ? privilegeDocuments(role.privileges) : undefined,
      roles: grantDocuments(role.roles),
      isBuiltin: role.version === undefined,
      inheritedRoles: grantDocuments(inherited),
      inheritedPrivileges: args.showPrivileges
        ? privilegeDocuments([role, ...inherited].flatMap(({ privileges }) => privileges))
        : undefined,
    });
  };
  return Doc.of({
    roles: selectRoles(operation)
      .flatMap((grant) => findRole(view, grant) ?? [])
      .map(describeRole),
  });
}

export const ROLE_COMMANDS: readonly Command[] = [
  defineCommand({
    name: "createRole",
    access: "createRole",
    takesWriteConcern: true,
    fields: { privileges: PRIVILEGES.required(), roles: field.array.required(), ...RESTRICTIONS },
    run: createRole,
  }),
  defineCommand({
    name: "updateRole",
    access: "revokeRole",
    takesWriteConcern: true,
    fields: { privileges: PRIVILEGES, roles: field.array, ...RESTRICTIONS },
    run: updateRole,
  }),
  defineCommand({
    name: "dropRole",
    access: "dropRole",
    takesWriteConcern: true,
    run: (operation) => changeNamed(operation, () => undefined),
  }),
  defineCommand({ name: "dropAllRolesFromDatabase", access: "dropRole", takesWriteConcern: true, run: dropAllRoles }),
  ...editing("grantRole", "grantPrivilegesToRole", "grantRolesToRole"),
  ...editing("revokeRole", "revokePrivilegesFromRole", "revokeRolesFromRole"),
  defineCommand({ name: "rolesInfo", access: "authenticated", fields: SHOWING, run: rolesInfo }),
];

const NAME = field.string.required();
const STORED_ROLE = new FieldParser(
  {
    role: NAME,
    db: NAME,
    privileges: PRIVILEGES.required(),
    roles: field.arrayOf(field.nested({ role: NAME, db: NAME })).required(),
    ...RESTRICTIONS,
  },
  { unknown: "ignored" },
);

/** A role as `admin.system.roles` and backups hold it. */
export function parseRoleDocument(document: Value): RoleDraft {
  const { role: name, db: database, privileges, roles } = STORED_ROLE.parse(document, "role");
  checkDatabaseName(database);
  return { database, name, privileges, roles: combineGrants(roles) };
}
