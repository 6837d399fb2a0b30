import type { Doc } from "@sherd/document";
import type { Requirement } from "../access/actions.ts";
import type { ReadLevel } from "../options/read-concern.ts";
import type { Operation } from "./operation.ts";

/** A row of the command table. */
export interface Command {
  readonly name: string;
  readonly aliases?: readonly string[];
  /**
   * What the caller needs before the command runs: an action (on the command's database), a login, or nothing.
   * A command that touches more, or other databases, also calls `Operation.require`.
   */
  readonly access: Requirement;
  /** Its fields besides its name and those that all commands take. Others are refused; "any" takes all. */
  readonly fields: readonly string[] | "any";
  readonly adminOnly?: boolean;
  /** The read concern levels it honours; only `local` if left out. */
  readonly readLevels?: readonly ReadLevel[];
  readonly takesWriteConcern?: boolean;
  /** It may carry a `txnNumber`. */
  readonly retryable?: boolean;
  /** It belongs to version 1 of the Stable API. */
  readonly stable?: boolean;
  /** Its fields may hold a password or a key, and are never shown. */
  readonly secret?: boolean;
  /** Gives the reply without `ok`. */
  run(operation: Operation): Doc | Promise<Doc>;
}
