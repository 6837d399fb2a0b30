// What a role can allow, under MongoDB's names, in the groups that the built-in roles are made of. Some actions have no
// command here. They are known all the same, so that a role from MongoDB can be restored whole.

/** On collections. */
export const READ = ["find", "changeStream", "splitVector"] as const;
export const WRITE = ["insert", "update", "remove"] as const;
export const INSPECT = [
  "collStats",
  "dbStats",
  "indexStats",
  "killCursors",
  "listCollections",
  "listIndexes",
  "listSearchIndexes",
  "planCacheRead",
] as const;
export const DEFINE = [
  "createCollection",
  "dropCollection",
  "convertToCapped",
  "renameCollectionSameDB",
  "createIndex",
  "dropIndex",
  "createSearchIndexes",
  "dropSearchIndex",
  "updateSearchIndex",
  "cleanupStructuredEncryptionData",
  "compactStructuredEncryptionData",
] as const;
export const ADMINISTER = [
  "analyze",
  "bypassDocumentValidation",
  "collMod",
  "compact",
  "dropDatabase",
  "enableProfiler",
  "planCacheIndexFilter",
  "planCacheWrite",
  "reIndex",
  "storageDetails",
  "validate",
] as const;

/** On databases. */
export const MANAGE_USERS = [
  "changeCustomData",
  "changeOwnCustomData",
  "changeOwnPassword",
  "changePassword",
  "createRole",
  "createUser",
  "dropRole",
  "dropUser",
  "grantRole",
  "revokeRole",
  "setAuthenticationRestriction",
  "viewRole",
  "viewUser",
] as const;

/** On collections and databases, or on the cluster for all of them. */
export const SHARD = [
  "enableSharding",
  "splitChunk",
  "moveChunk",
  "moveCollection",
  "clearJumboFlag",
  "analyzeShardKey",
  "refineCollectionShardKey",
  "reshardCollection",
  "unshardCollection",
] as const;

/** On the cluster. */
export const MONITOR = [
  "checkMetadataConsistency",
  "connPoolStats",
  "dbHash",
  "getClusterParameter",
  "getCmdLineOpts",
  "getDefaultRWConcern",
  "getLog",
  "getParameter",
  "getShardMap",
  "getShardVersion",
  "hostInfo",
  "inprog",
  "listClusterCatalog",
  "listDatabases",
  "listSessions",
  "listShards",
  "netstat",
  "queryStatsRead",
  "replSetGetConfig",
  "replSetGetStatus",
  "serverStatus",
  "shardedDataDistribution",
  "shardingState",
  "top",
  "useUUID",
] as const;
export const MANAGE_CLUSTER = [
  "addShard",
  "removeShard",
  "appendOplogNote",
  "cleanupOrphaned",
  "flushRouterConfig",
  "querySettings",
  "replSetConfigure",
  "replSetStateChange",
  "rotateCertificates",
  "setClusterParameter",
  "setDefaultRWConcern",
  "setFeatureCompatibilityVersion",
  "setParameter",
] as const;
export const KILL = ["killop", "killAnyCursor", "killAnySession"] as const;
/** Sherd's own two, and those that only `root` has. */
const RESERVED = [
  "exportUsers",
  "importUsers",
  "configureFailPoint",
  "applicationMessage",
  "bypassDefaultMaxTimeMS",
  "bypassWriteBlockingMode",
  "connPoolSync",
  "cpuProfiler",
  "dropConnections",
  "forceUUID",
  "fsync",
  "impersonate",
  "internal",
  "invalidateUserCache",
  "logRotate",
  "oidReset",
  "resync",
  "setUserWriteBlockMode",
  "shutdown",
  "touch",
  "unlock",
] as const;

const CLUSTER_ACTIONS = [...MONITOR, ...MANAGE_CLUSTER, ...KILL, ...RESERVED];
export const ACTIONS = [
  ...READ,
  ...WRITE,
  ...INSPECT,
  ...DEFINE,
  ...ADMINISTER,
  ...MANAGE_USERS,
  ...SHARD,
  ...CLUSTER_ACTIONS,
];
export type Action = (typeof ACTIONS)[number];

/** In a privilege, it stands for all actions. */
export const ANY_ACTION = "anyAction";

/** What a caller needs before a command runs: an action, a login, or nothing. */
export type Requirement = Action | "authenticated" | "public";

/** What an action is done to: a `database.collection`, a database, or `CLUSTER`. */
export type Target = string;
export const CLUSTER: Target = "";

const ON_CLUSTER = new Set<Requirement>([...CLUSTER_ACTIONS, ...SHARD]);
const ON_DATABASE = new Set<Requirement>([...MANAGE_USERS, "dbStats", "listCollections", "dropDatabase"]);

/** Whether a privilege on the cluster grants the action. */
export function isClusterAction(action: Requirement): boolean {
  return ON_CLUSTER.has(action);
}

/** The target of a command or a route that names this database, and perhaps a collection. */
export function targetOf(action: Requirement, database: string, collection: unknown): Target {
  if (ON_CLUSTER.has(action)) return CLUSTER;
  return typeof collection !== "string" || ON_DATABASE.has(action) ? database : `${database}.${collection}`;
}
