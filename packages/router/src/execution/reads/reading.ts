import { setImmediate as nextTurn } from "node:timers/promises";
import { Code, Doc, operationKilled, SherdError, timeLimitExpired } from "@sherd/document";
import type { CollectionDefinition, Freshness, QueryContext, ReadPreference } from "@sherd/protocol";
import { type Collation, evaluateLet, parseCollation, Scope } from "@sherd/query";
import type { CursorReading } from "../operations/cursor.ts";
import type { Operation } from "../operations/operation.ts";
import type { Router } from "../operations/router.ts";
import { DEFAULT_BATCH_DOCUMENTS } from "./cursor-replies.ts";
import type { ShardRead } from "./shard-read.ts";

const SLICE_MS = 4;

export const FROM_PRIMARY: Freshness = { member: "primary" };

export function freshnessOf({ readConcern, readPreference }: Operation): Freshness {
  const isPrimary = readPreference.mode === "primary";
  if (readConcern.level === "linearizable") {
    if (isPrimary) return { member: "confirmedPrimary" };
    throw new SherdError(Code.InvalidOptions, "the read concern linearizable needs the read preference primary");
  }
  if (isPrimary && readConcern.afterClusterTime === undefined) return FROM_PRIMARY;
  return { member: isPrimary ? "primary" : "any", afterTime: readConcern.afterClusterTime };
}

function rolesOf({ router, connection }: Operation): Doc[] | undefined {
  return router.access.userOf(connection)?.roles.map(({ role, db }) => Doc.of({ _id: `${db}.${role}`, role, db }));
}

export interface ReadOptions {
  readonly collation?: Doc;
  /** The command's `let`. */
  readonly definitions?: Doc;
  readonly allowDiskUse?: boolean;
  readonly allowPartialResults?: boolean;
}

/** The state of one read, from its command to its last `getMore`. Whoever makes it must `close` it. */
export class Reading implements CursorReading {
  readonly router: Router;
  readonly freshness: Freshness;
  readonly preference: ReadPreference;
  readonly collation: Collation | undefined;
  readonly context: QueryContext;
  readonly allowsPartialResults: boolean;
  /** Those that a shard is working on, or holds more for. */
  readonly shardReads = new Set<ShardRead>();
  /** The command that now drives it. */
  operation: Operation;
  /** How many documents to ask a shard for next; undefined for as many as suit it. */
  wanted: number | undefined;
  /** The client gets what the shards give, so its batch size says how much to ask them for. */
  passesBatchSize = false;
  /** The collection that the command names, or that its view lies on. */
  definition: CollectionDefinition | undefined;
  /** A shard was out of reach and was left out. */
  isPartial = false;
  /** The client has no part of the result yet, and nothing is written. */
  mayRestart = true;
  /** What is left of `maxTimeMS`, which counts only while a command runs. */
  #leftMs: number;
  #deadline: number | undefined;
  #closed = false;
  #sliceStart: number;

  constructor(operation: Operation, collation: Doc | undefined, options: ReadOptions) {
    this.router = operation.router;
    this.operation = operation;
    this.freshness = freshnessOf(operation);
    this.preference = operation.readPreference;
    this.collation = parseCollation(collation);
    this.allowsPartialResults = options.allowPartialResults === true;
    this.#deadline = operation.deadline;
    this.#leftMs = operation.deadline - operation.startedAt;
    this.#sliceStart = operation.startedAt;
    this.context = {
      collation: this.collation && collation,
      nowMs: operation.startedAt,
      userRoles: rolesOf(operation),
      allowDiskUse: options.allowDiskUse !== false,
      variables: undefined,
    };
    if (options.definitions)
      this.context = { ...this.context, variables: evaluateLet(options.definitions, this.scope()) };
    operation.onKill(() => this.close());
  }

  get deadline(): number {
    return this.#deadline ?? Date.now() + this.#leftMs;
  }

  scope(variables: Doc | undefined = this.context.variables): Scope {
    const checkInterrupt = (steps: number): void => {
      this.#checkInterrupt();
      this.operation.checkRun(steps, this.mayRestart);
    };
    const { nowMs, userRoles } = this.context;
    return new Scope({ collation: this.collation, variables, now: nowMs, userRoles, checkInterrupt });
  }

  /** Throws once the read is killed or out of time, and lets other work run when it has had its slice. */
  checkpoint(): Promise<void> | void {
    if (this.#checkInterrupt() - this.#sliceStart <= SLICE_MS) return;
    const { share } = this.operation;
    // What has come this far in its turn must not start over each time that the thread is busy.
    if (share?.isCostly) this.mayRestart = false;
    return (share?.isCostly ? share.turn() : nextTurn()).then(() => {
      this.#sliceStart = this.#checkInterrupt();
    });
  }

  /** The command has its batch. */
  pause(): void {
    this.mayRestart = false;
    if (this.operation.maxTimeMs > 0) this.#leftMs = this.deadline - Date.now();
    this.#deadline = undefined;
  }

  /** Goes on under a `getMore`, which takes over what is left of the time limit. */
  resume(operation: Operation, batchSize: number | undefined): void {
    if (this.passesBatchSize) this.wanted = batchSize && Math.max(batchSize, DEFAULT_BATCH_DOCUMENTS);
    const { definition, router } = this;
    if (definition && !router.catalog.view.collection(definition.namespace)?.definition.uuid.equals(definition.uuid)) {
      throw new SherdError(Code.QueryPlanKilled, `${definition.namespace} was dropped or renamed while it was read`);
    }
    operation.maxTimeMs = this.operation.maxTimeMs;
    operation.deadline = this.deadline;
    operation.onKill(() => this.close());
    this.operation = operation;
    this.#deadline = operation.deadline;
    this.#sliceStart = operation.startedAt;
  }

  close(): void {
    this.#closed = true;
    for (const read of this.shardReads) read.close();
  }

  #checkInterrupt(): number {
    const now = Date.now();
    if (this.#closed) throw operationKilled();
    if (now >= this.deadline) throw timeLimitExpired();
    return now;
  }
}
