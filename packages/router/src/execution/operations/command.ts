import { type Declaration, Doc, FieldParser, type FieldValues, field } from "@sherd/document";
import type { Requirement } from "../access/actions.ts";
import type { ReadLevel } from "../options/read-concern.ts";
import { SHARED_FIELDS, type SharedArguments } from "../options/shared-fields.ts";
import type { Operation } from "./operation.ts";

interface CommandRow<D extends Declaration> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /**
   * What the caller needs before the command runs: an action, a login, or nothing. An action on collections is needed
   * on the one that the first field names. A command that touches more also calls `Operation.require`.
   */
  readonly access: Requirement;
  /** The first field is a whole `database.collection` or a database, and `access` is needed on that. */
  readonly namesTarget?: boolean;
  /** It changes users, roles, definitions or the cluster's layout, so the audit log records it. */
  readonly audited?: boolean;
  /** Its fields besides `SHARED_FIELDS`. The first field may hold anything, unless it is declared under `name`. */
  readonly fields?: D;
  /** Fields that are not declared are let through, and `run` finds them in `operation.body`. */
  readonly takesOtherFields?: boolean;
  readonly adminOnly?: boolean;
  /** The read concern levels it honours; only `local` if left out. */
  readonly readLevels?: readonly ReadLevel[];
  readonly takesWriteConcern?: boolean;
  /** It may carry a `txnNumber`. */
  readonly retryable?: boolean;
  /** It may be a statement of a transaction, or it `ends` one. */
  readonly inTransaction?: "runs" | "ends";
  /** It belongs to version 1 of the Stable API. */
  readonly stable?: boolean;
  /** Its fields may hold a password or a key, and are never shown. */
  readonly secret?: boolean;
  /** It changes nothing, so it is killed when its client goes away. With false, `run` may decide that. */
  readonly stopsOnDisconnect?: boolean;
  /** Idle time before `run`, in which the command does not count as running. It may throw, but not reject. */
  wait?(operation: Operation<FieldValues<D>>): Promise<void> | undefined;
  /** Gives the reply without `ok`. */
  run(operation: Operation<FieldValues<D>>): Doc | PromiseLike<Doc>;
}

/** A row of the command table. */
export interface Command extends Omit<CommandRow<Declaration>, "run" | "wait"> {
  readonly fields: Declaration;
  wait?(operation: Operation): Promise<void> | undefined;
  parse(body: Doc): SharedArguments;
  run(operation: Operation): Doc | PromiseLike<Doc>;
}

export function defineCommand<D extends Declaration = Record<never, never>>(row: CommandRow<D>): Command {
  const { name, fields = {}, takesOtherFields } = row;
  const parser = new FieldParser(
    { [name]: field.any, ...fields, ...SHARED_FIELDS },
    takesOtherFields ? { unknown: "ignored" } : {},
  );
  const withMainName = (body: Doc): Doc =>
    body.names[0] === name ? body : Doc.fromFields(body.names.with(0, name), body.values);
  return { ...row, fields, parse: (body) => parser.parse(withMainName(body), name) } as Command;
}
