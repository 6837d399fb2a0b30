import { Code, type Doc, field, missingField, SherdError } from "@sherd/document";
import { type ClusterTime, PRIMARY, type ReadPreference } from "@sherd/protocol";
import { Budget, DEFAULT_LIMITS, type Limits } from "@sherd/runtime";
import { checkDatabaseName, namespaceOf } from "../../routing/namespace.ts";
import type { Action } from "../access/actions.ts";
import { type Requirement, type Target, targetOf } from "../access/actions.ts";
import type { Connection } from "../access/connection.ts";
import { LOCAL, type ReadConcern } from "../options/read-concern.ts";
import type { SharedArguments } from "../options/shared-fields.ts";
import { MAJORITY, type WriteConcern } from "../options/write-concern.ts";
import type { Snapshot } from "../transactions/snapshot.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { SessionTransaction } from "../transactions/transactions.ts";
import type { Command } from "./command.ts";
import type { Router } from "./router.ts";

/** The deadline of a command without `maxTimeMS`. */
export const DEFAULT_TIME_LIMIT_MS = 60 * 60 * 1000;

/** One expression has a lower limit of its own. This one is for all that a command does without a pause. */
export const ROUTER_LIMITS: Limits = { ...DEFAULT_LIMITS, stretchMs: 1000 };

let lastOperationId = 0;

/** One run of a command. `Arguments` are the fields that the command declares. */
export class Operation<Arguments = object> {
  readonly router: Router;
  readonly connection: Connection;
  readonly command: Command;
  /** The command as it was sent. */
  readonly body: Doc;
  /** Set by `parseFields`. */
  args!: Arguments & SharedArguments;
  readonly id: number;
  readonly startedAt: number;
  readonly database: string;
  /** What each `getMore` of the command's cursor needs again. Empty unless logins are enforced. */
  readonly needs: [Requirement, Target][] = [];
  readonly budget: Budget;
  /** 0 for none. */
  maxTimeMs = 0;
  readConcern: ReadConcern = LOCAL;
  readPreference: ReadPreference = PRIMARY;
  writeConcern: WriteConcern = MAJORITY;
  /** The session's UUID. Two users may choose the same one, so key on `connection.user` too. */
  sessionId: Buffer | undefined;
  txnNumber: bigint | undefined;
  /** Whether the command says that it belongs to a transaction. */
  namesTransaction = false;
  /** Set if the command belongs to a transaction that this router has. */
  sessionTransaction: SessionTransaction | undefined;
  /** What its reads see, if not the present. */
  snapshot: Snapshot | undefined;
  apiStrict = false;
  /** As in its command's row, unless its arguments decide. */
  stopsOnDisconnect: boolean;
  /** The latest time that this command wrote or read at. Raise it with `observe`. */
  operationTime: ClusterTime = 0;
  /** How the shards found its documents, such as `IXSCAN { total: 1 }`, once one has said. */
  planSummary: string | undefined;
  /** The shards that have searched for it, and what they examined. Add to these with `noteSearch`. */
  shards: string[] | undefined;
  keysExamined = 0;
  documentsExamined = 0;
  /** Its place in `Router.operations`. */
  slot = -1;
  #namespace: string | undefined;

  constructor(router: Router, connection: Connection, command: Command, body: Doc, nowMs = router.clock.now()) {
    this.router = router;
    this.connection = connection;
    this.command = command;
    this.stopsOnDisconnect = command.stopsOnDisconnect === true;
    this.body = body;
    lastOperationId = (lastOperationId % 0x3fff_ffff) + 1;
    this.id = lastOperationId;
    this.startedAt = nowMs;
    this.budget = new Budget(this.startedAt + DEFAULT_TIME_LIMIT_MS, ROUTER_LIMITS, router.clock);
    this.database = field.string.read(body.get("$db"), "$db") ?? missingField("$db");
    checkDatabaseName(this.database);
  }

  /** Pass it to every call. */
  get deadline(): number {
    return this.budget.deadline;
  }

  get transaction(): Transaction | undefined {
    return this.sessionTransaction?.transaction;
  }

  /** The collection that the command's first field names. */
  get namespace(): string {
    this.#namespace ??= namespaceOf(this.database, this.body.values[0]);
    return this.#namespace;
  }

  /** Fails with `Unauthorized` unless the caller has what the command's row asks for. */
  authorize(): void {
    if (!this.router.access.enforced) return;
    const [{ access, namesTarget }, [subject]] = [this.command, this.body.values];
    this.demand(
      access,
      namesTarget && typeof subject === "string" ? subject : targetOf(access, this.database, subject),
    );
  }

  /** Fails with `Unauthorized` unless the caller may do this, by default to the command's database or the cluster. */
  require(action: Action, target: Target = targetOf(action, this.database, undefined)): void {
    this.router.access.require(this.connection, action, target);
  }

  /** As `require`, and again at each `getMore` of the command's cursor. */
  demand(access: Requirement, target: Target): void {
    this.router.access.require(this.connection, access, target);
    if (this.router.access.enforced) this.needs.push([access, target]);
  }

  allows(action: Action, target: Target = targetOf(action, this.database, undefined)): boolean {
    return this.router.access.allows(this.connection, action, target);
  }

  onDisconnect(): void {
    if (this.stopsOnDisconnect) this.budget.kill();
  }

  /** The first plan is kept: any later one is another shard's, or that of a sub-pipeline. */
  noteSearch(shard: string, plan: string | undefined, keys: number, documents: number): void {
    if (this.shards === undefined) this.shards = [shard];
    else if (!this.shards.includes(shard)) this.shards.push(shard);
    this.planSummary ??= plan;
    this.keysExamined += keys;
    this.documentsExamined += documents;
  }

  observe(time: ClusterTime): void {
    if (time > this.operationTime) this.operationTime = time;
  }

  /** Parses the body, and checks the shared fields against the command's row. */
  parseFields(): void {
    const { command } = this;
    const args = command.parse(this.body);
    const { readConcern = LOCAL, writeConcern, apiVersion, apiStrict } = args;
    const { name } = command;
    this.args = args as Arguments & SharedArguments;
    this.sessionId = args.lsid;
    this.txnNumber = args.txnNumber;
    this.namesTransaction = args.autocommit !== undefined || args.startTransaction !== undefined;
    this.maxTimeMs = args.maxTimeMS ?? 0;
    if (this.maxTimeMs > 0) this.budget.deadline = this.startedAt + this.maxTimeMs;
    this.readConcern = readConcern;
    this.readPreference = args.$readPreference ?? PRIMARY;
    this.writeConcern = writeConcern ?? MAJORITY;
    this.apiStrict = apiStrict ?? false;
    if (readConcern.level !== "local" && !this.namesTransaction && !command.readLevels?.includes(readConcern.level))
      throw new SherdError(
        Code.InvalidOptions,
        `the read concern of ${name} must be ${command.readLevels?.join(" or ") ?? "local"}`,
      );
    if (writeConcern && !command.takesWriteConcern)
      throw new SherdError(Code.InvalidOptions, `${name} takes no writeConcern`);
    if ((apiVersion ?? "1") !== "1") throw new SherdError(Code.APIVersionError, 'apiVersion must be "1"');
    if (apiVersion === undefined && (apiStrict ?? args.apiDeprecationErrors) !== undefined)
      throw new SherdError(4886600, "apiStrict and apiDeprecationErrors need apiVersion");
    if (this.apiStrict && !command.stable)
      throw new SherdError(Code.APIStrictError, `${name} is not in version 1 of the API`);
    if (
      this.txnNumber !== undefined &&
      (this.sessionId === undefined || !(command.retryable || this.namesTransaction))
    ) {
      throw new SherdError(
        this.sessionId ? 50768 : Code.InvalidOptions,
        "txnNumber needs a session and a retryable write command",
      );
    }
  }
}
