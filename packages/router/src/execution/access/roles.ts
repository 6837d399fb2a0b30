// The built-in roles, and what a list of grants adds up to.
import { Code, describe, SherdError } from "@sherd/document";
import { type CatalogView, type Privilege, type Resource, ROLES, type RoleGrant } from "@sherd/protocol";
import {
  type Action,
  ADMINISTER,
  ANY_ACTION,
  DEFINE,
  INSPECT,
  KILL,
  MANAGE_CLUSTER,
  MANAGE_USERS,
  MONITOR,
  READ,
  SHARD,
  WRITE,
} from "./actions.ts";

function on(resource: Resource, ...actions: (readonly (Action | typeof ANY_ACTION)[])[]): Privilege {
  return { resource, actions: actions.flat() };
}

const [ANY_DATABASE, CONFIG] = [
  { db: "", collection: "" },
  { db: "config", collection: "" },
];

const READER = [...READ, ...INSPECT];
const WRITER = [...READER, ...WRITE, ...DEFINE];
const DATABASE_ADMIN = [...INSPECT, ...DEFINE, ...ADMINISTER];
const CLUSTER_MONITOR = [on(ANY_DATABASE, INSPECT), on(CONFIG, READER), on("cluster", MONITOR)];
const CLUSTER_MANAGER = [...CLUSTER_MONITOR, on(CONFIG, WRITE), on("cluster", MANAGE_CLUSTER, SHARD)];

/** Every database has these, with actions on itself. */
const DATABASE_ROLES = new Map<string, readonly Action[]>([
  ["read", READER],
  ["readWrite", WRITER],
  ["dbAdmin", DATABASE_ADMIN],
  ["userAdmin", MANAGE_USERS],
  ["dbOwner", [...WRITER, ...ADMINISTER, ...MANAGE_USERS]],
]);

/** Only `admin` has these. */
const ADMIN_ROLES = new Map<string, readonly Privilege[]>([
  ["readAnyDatabase", [on(ANY_DATABASE, READER)]],
  ["readWriteAnyDatabase", [on(ANY_DATABASE, WRITER)]],
  ["dbAdminAnyDatabase", [on(ANY_DATABASE, DATABASE_ADMIN)]],
  ["userAdminAnyDatabase", [on(ANY_DATABASE, MANAGE_USERS), on(CONFIG, MANAGE_USERS)]],
  ["clusterMonitor", CLUSTER_MONITOR],
  ["clusterManager", CLUSTER_MANAGER],
  ["clusterAdmin", [...CLUSTER_MANAGER, on("cluster", KILL)]],
  [
    "backup",
    [
      on("anyResource", READER),
      on("cluster", ["exportUsers", "getParameter", "listDatabases", "listShards", "serverStatus"]),
    ],
  ],
  [
    "restore",
    [
      on(ANY_DATABASE, INSPECT, DEFINE, ["insert", "collMod", "bypassDocumentValidation"]),
      // Shard keys, zones and `noBalance` are restored too.
      on(CONFIG, READER),
      on({ db: "config", collection: "collections" }, ["update"]),
      on("cluster", ["importUsers", "enableSharding", "getParameter", "listDatabases", "listShards"]),
      // A backup's changes may include those of a shard key.
      on("cluster", ["reshardCollection", "refineCollectionShardKey", "unshardCollection"]),
      on({ db: "admin", collection: "system.version" }, ["find"]),
    ],
  ],
  ["root", [on("anyResource", [ANY_ACTION])]],
]);

export function roleId({ db, role }: RoleGrant): string {
  return `${db}.${role}`;
}

export function builtInRoleNames(database: string): string[] {
  return [...DATABASE_ROLES.keys(), ...(database === "admin" ? ADMIN_ROLES.keys() : [])];
}

export interface Role extends RoleGrant {
  /** None for a built-in role. */
  readonly version?: string;
  readonly roles: readonly RoleGrant[];
  readonly privileges: readonly Privilege[];
}

export function findRole(view: CatalogView, { role, db }: RoleGrant): Role | undefined {
  const own = DATABASE_ROLES.get(role);
  const privileges = own ? [on({ db, collection: "" }, own)] : db === "admin" ? ADMIN_ROLES.get(role) : undefined;
  if (privileges !== undefined) return { role, db, roles: [], privileges };
  const record = view.get(ROLES, roleId({ role, db }));
  return record && { role, db, version: record.version, roles: record.roles, privileges: record.privileges };
}

export function missingRole({ role, db }: RoleGrant): SherdError {
  const hint = ADMIN_ROLES.has(role)
    ? `it exists only on admin: grant {role: "${role}", db: "admin"}`
    : "rolesInfo with showBuiltinRoles lists the roles";
  return new SherdError(Code.RoleNotFound, `Could not find role ${describe(role)} on ${db}; ${hint}`);
}

/** The granted roles and all that they inherit from, each once. */
export function withInherited(view: CatalogView, grants: readonly RoleGrant[]): Role[] {
  const reached = new Map(grants.map((grant) => [roleId(grant), findRole(view, grant)]));
  for (const role of reached.values())
    for (const grant of role?.roles ?? [])
      if (!reached.has(roleId(grant))) reached.set(roleId(grant), findRole(view, grant));
  return [...reached.values()].filter((role) => role !== undefined);
}
