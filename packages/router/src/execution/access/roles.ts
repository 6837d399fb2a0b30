import { Code, describe, SherdError } from "@sherd/document";
import type { RoleGrant } from "@sherd/protocol";
import type { Action, ClusterAction, DatabaseAction } from "./actions.ts";

interface Role {
  /** On the database that the role was granted on. A role without these exists only on `admin`. */
  readonly own?: readonly DatabaseAction[];
  /** On every database but `config` and `local`. */
  readonly any?: readonly DatabaseAction[];
  readonly config?: readonly DatabaseAction[];
  readonly cluster?: readonly ClusterAction[];
}

const READ = ["read", "inspect"] as const;
const READ_WRITE = [...READ, "write", "define"] as const;
const DB_ADMIN = ["inspect", "define", "administer"] as const;
const USER_ADMIN = ["manageUsers"] as const;
const CLUSTER_MANAGER = {
  any: ["inspect"],
  config: [...READ, "write"],
  cluster: ["monitor", "manageCluster"],
} as const;

const ROLES = new Map<string, Role>([
  ["read", { own: READ }],
  ["readWrite", { own: READ_WRITE }],
  ["dbAdmin", { own: DB_ADMIN }],
  ["userAdmin", { own: USER_ADMIN }],
  ["dbOwner", { own: [...READ_WRITE, ...DB_ADMIN, ...USER_ADMIN] }],
  ["readAnyDatabase", { any: READ }],
  ["readWriteAnyDatabase", { any: READ_WRITE }],
  ["dbAdminAnyDatabase", { any: DB_ADMIN }],
  ["userAdminAnyDatabase", { any: USER_ADMIN, config: USER_ADMIN }],
  ["clusterMonitor", { any: ["inspect"], config: READ, cluster: ["monitor"] }],
  ["clusterManager", CLUSTER_MANAGER],
  ["clusterAdmin", { ...CLUSTER_MANAGER, cluster: [...CLUSTER_MANAGER.cluster, "killOperations"] }],
  ["root", {}],
]);

function grantAllows({ role, db }: RoleGrant, action: Action, database: string): boolean {
  if (role === "root") return true;
  const { own, any, config, cluster }: Partial<Record<keyof Role, readonly Action[]>> = ROLES.get(role) ?? {};
  const wide = database === "config" ? config : database === "local" ? undefined : any;
  return Boolean((db === database && own?.includes(action)) || wide?.includes(action) || cluster?.includes(action));
}

export function grantsAllow(grants: readonly RoleGrant[], action: Action, database: string): boolean {
  for (const grant of grants) if (grantAllows(grant, action, database)) return true;
  return false;
}

export function checkGrant({ role, db }: RoleGrant): void {
  const found = ROLES.get(role);
  if (found === undefined)
    throw new SherdError(
      Code.RoleNotFound,
      `there is no role ${describe(role)}; there are ${[...ROLES.keys()].join(", ")}`,
    );
  if (found.own === undefined && db !== "admin")
    throw new SherdError(
      Code.RoleNotFound,
      `the role ${role} exists only on admin: grant {role: "${role}", db: "admin"}`,
    );
}
