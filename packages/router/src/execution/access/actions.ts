/** What a role may do within a database. */
export type DatabaseAction =
  /** Read documents. */
  | "read"
  /** Insert, change and delete documents. */
  | "write"
  /** List collections and indexes, and see their statistics. */
  | "inspect"
  /** Create, drop and rename collections, views and indexes. */
  | "define"
  /** Change a collection's options, bypass its validator, drop the database. */
  | "administer"
  | "manageUsers";

/** What a role may do to the whole cluster. */
export type ClusterAction = "monitor" | "manageCluster" | "killOperations" | "transferUsers";

export type Action = DatabaseAction | ClusterAction;

/** What a caller needs before a command runs: an action, a login, or nothing. */
export type Requirement = Action | "authenticated" | "public";
