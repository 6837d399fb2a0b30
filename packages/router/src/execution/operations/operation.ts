import { Code, type Doc, notSupported, SherdError } from "@sherd/document";
import { type ClusterTime, PRIMARY, type ReadPreference } from "@sherd/protocol";
import { Budget, DEFAULT_LIMITS, type Limits } from "@sherd/runtime";
import { checkDatabaseName, namespaceOf } from "../../routing/namespace.ts";
import type { Action } from "../access/actions.ts";
import type { Connection } from "../access/connection.ts";
import { Arguments } from "../options/arguments.ts";
import { LOCAL, parseReadConcern, type ReadConcern } from "../options/read-concern.ts";
import { parseReadPreference } from "../options/read-preference.ts";
import { MAJORITY, parseWriteConcern, type WriteConcern } from "../options/write-concern.ts";
import type { Command } from "./command.ts";
import type { Router } from "./router.ts";

/** The deadline of a command without `maxTimeMS`. */
const DEFAULT_TIME_LIMIT_MS = 60 * 60 * 1000;

/** One expression has a lower limit of its own. This one is for all that a command does without a pause. */
export const ROUTER_LIMITS: Limits = { ...DEFAULT_LIMITS, stretchMs: 1000 };

/** Those that `#parseShared` takes, and `$db`. */
const SHARED_FIELD =
  /^(lsid|txnNumber|maxTimeMS|(read|write)Concern|api(Version|Strict|DeprecationErrors)|comment|\$(db|readPreference|clusterTime))$/;

export function isSharedField(name: string): boolean {
  return SHARED_FIELD.test(name);
}

let lastOperationId = 0;

/** One run of a command, with the fields that all commands share already parsed. */
export class Operation {
  readonly router: Router;
  readonly connection: Connection;
  readonly command: Command;
  readonly args: Arguments;
  readonly id: number;
  readonly startedAt: number;
  readonly database: string;
  /** What the command needs on its database. One whose arguments decide that raises it with `demand`. */
  access: Command["access"];
  readonly budget: Budget;
  /** 0 for none. */
  maxTimeMs = 0;
  readConcern: ReadConcern = LOCAL;
  readPreference: ReadPreference = PRIMARY;
  writeConcern: WriteConcern = MAJORITY;
  /** The session's UUID. Two users may choose the same one, so key on `connection.user` too. */
  sessionId: Buffer | undefined;
  txnNumber: bigint | undefined;
  apiStrict = false;
  /** The latest time that this command wrote or read at. Raise it with `observe`. */
  operationTime: ClusterTime = 0;
  /** Its place in `RunningOperations`. */
  slot = -1;

  /** `model` is the parsed operation of a command that differs from this one only in its statement and its session. */
  constructor(router: Router, connection: Connection, command: Command, body: Doc, model?: Operation) {
    this.router = router;
    this.connection = connection;
    this.command = command;
    this.access = command.access;
    this.args = new Arguments(body, command.name);
    lastOperationId = (lastOperationId % 0x3fff_ffff) + 1;
    this.id = lastOperationId;
    this.startedAt = model?.startedAt ?? Date.now();
    this.budget = new Budget(model?.deadline ?? this.startedAt + DEFAULT_TIME_LIMIT_MS, ROUTER_LIMITS, router.clock);
    this.database = model?.database ?? this.args.string("$db") ?? this.args.missing("$db");
    if (model === undefined) checkDatabaseName(this.database);
    else {
      this.maxTimeMs = model.maxTimeMs;
      this.readConcern = model.readConcern;
      this.readPreference = model.readPreference;
      this.writeConcern = model.writeConcern;
      this.apiStrict = model.apiStrict;
    }
  }

  /** Pass it to every call. */
  get deadline(): number {
    return this.budget.deadline;
  }

  /** The collection that the command's first field names. */
  get namespace(): string {
    return namespaceOf(this.database, this.args.document.values[0]);
  }

  /** Fails with `Unauthorized` unless the caller may do this. */
  require(action: Action, database: string = this.database): void {
    this.router.access.require(this.connection, action, database);
  }

  /** As `require`, and again at each `getMore` of the command's cursor. */
  demand(action: Action): void {
    this.require(action);
    this.access = action;
  }

  allows(action: Action, database: string = this.database): boolean {
    return this.router.access.allows(this.connection, action, database);
  }

  observe(time: ClusterTime): void {
    if (time > this.operationTime) this.operationTime = time;
  }

  /** Parses the shared fields, and refuses those that are neither shared nor the command's. */
  parseFields(): void {
    const { args, command } = this;
    const { names } = args.document;
    for (let i = 1; i < names.length; i++) {
      const name = names[i];
      if (name !== "$db" && !this.#parseShared(name)) {
        if (command.fields === "any") continue;
        if (!command.fields.includes(name)) throw args.unknown(name);
      }
      if (names.indexOf(name) < i)
        throw new SherdError(Code.IDLDuplicateField, `${command.name}.${name} is given twice`);
    }
    if (this.txnNumber !== undefined && (this.sessionId === undefined || !command.retryable)) {
      throw new SherdError(
        this.sessionId ? 50768 : Code.InvalidOptions,
        "txnNumber needs a session and a retryable write command",
      );
    }
  }

  #parseShared(name: string): boolean {
    const { args, command } = this;
    switch (name) {
      case "lsid":
        this.sessionId = args.nested(name)?.uuid("id");
        break;
      case "txnNumber":
        this.txnNumber = args.long(name);
        if ((this.txnNumber ?? 0n) < 0n) throw new SherdError(Code.BadValue, "txnNumber cannot be negative");
        break;
      case "maxTimeMS":
        this.#parseTimeLimit();
        break;
      case "readConcern": {
        const concern = args.nested(name);
        if (concern) this.readConcern = parseReadConcern(concern, command.readLevels);
        break;
      }
      case "$readPreference": {
        const preference = args.nested(name);
        if (preference) this.readPreference = parseReadPreference(preference);
        break;
      }
      case "writeConcern": {
        const concern = args.nested(name);
        if (concern) this.writeConcern = parseWriteConcern(concern);
        if (concern && !command.takesWriteConcern)
          throw new SherdError(Code.InvalidOptions, `${command.name} takes no writeConcern`);
        break;
      }
      case "apiVersion":
        if ((args.string(name) ?? "1") !== "1") throw new SherdError(Code.APIVersionError, 'apiVersion must be "1"');
        break;
      case "apiStrict":
      case "apiDeprecationErrors":
        this.#parseApiFlag(name);
        break;
      case "startTransaction":
      case "autocommit":
        throw notSupported("A transaction");
      case "comment":
      case "$clusterTime":
        break;
      default:
        return false;
    }
    return true;
  }

  #parseTimeLimit(): void {
    this.maxTimeMs = this.args.integer("maxTimeMS") ?? 0;
    if (this.maxTimeMs < 0 || this.maxTimeMs > 0x7fff_ffff)
      throw new SherdError(Code.BadValue, "maxTimeMS must be from 0 to 2147483647");
    if (this.maxTimeMs > 0) this.budget.deadline = this.startedAt + this.maxTimeMs;
  }

  #parseApiFlag(name: string): void {
    const on = this.args.boolean(name);
    if (on !== undefined && !this.args.document.has("apiVersion"))
      throw new SherdError(4886600, `${name} needs apiVersion`);
    if (!on || name !== "apiStrict") return;
    this.apiStrict = true;
    if (!this.command.stable)
      throw new SherdError(Code.APIStrictError, `${this.command.name} is not in version 1 of the API`);
  }
}
