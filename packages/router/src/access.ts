import type { Command } from "./commands/command.ts";
import type { Connection } from "./commands/connection.ts";

export interface AccessControl {
  /** Fails with `Unauthorized` unless the connection's user has this on the database. */
  require(connection: Connection, access: Command["access"], database: string): void;
}

/** A router without authentication. */
export const OPEN_ACCESS: AccessControl = { require: () => undefined };
