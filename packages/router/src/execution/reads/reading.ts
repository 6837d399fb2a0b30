import { Code, Doc, SherdError } from "@sherd/document";
import {
  type CollectionDefinition,
  FROM_PRIMARY,
  type Freshness,
  type QueryContext,
  type ReadPreference,
} from "@sherd/protocol";
import { type Collation, evaluateLet, parseCollation, Scope } from "@sherd/query";
import { Budget } from "@sherd/runtime";
import type { CursorReading } from "../operations/cursor.ts";
import { type Operation, ROUTER_LIMITS } from "../operations/operation.ts";
import type { Router } from "../operations/router.ts";
import type { Snapshot } from "../transactions/snapshot.ts";
import { DEFAULT_BATCH_DOCUMENTS } from "./cursor-replies.ts";
import type { ShardRead } from "./shard-read.ts";
import type { SubqueryWork } from "./subquery-work.ts";

export function freshnessOf({ readConcern, readPreference, transaction }: Operation): Freshness {
  if (transaction !== undefined) return FROM_PRIMARY;
  const isPrimary = readPreference.mode === "primary";
  if (readConcern.level === "linearizable") {
    if (isPrimary) return { member: "confirmedPrimary" };
    throw new SherdError(Code.InvalidOptions, "the read concern linearizable needs the read preference primary");
  }
  if (isPrimary && readConcern.afterClusterTime === undefined) return FROM_PRIMARY;
  return { member: isPrimary ? "primary" : "any", afterTime: readConcern.afterClusterTime };
}

const roleLists = new WeakMap<object, Doc[]>();

function rolesOf({ router, connection }: Operation): Doc[] | undefined {
  const user = router.access.userOf(connection);
  if (user === undefined) return undefined;
  const rights = router.access.rightsOf(user);
  const roles =
    roleLists.get(rights) ?? rights.roles.map(({ role, db }) => Doc.of({ _id: `${db}.${role}`, role, db }).detach());
  roleLists.set(rights, roles);
  return roles;
}

export function contextOf(
  operation: Operation,
  collation: Doc | undefined,
  { allowDiskUse }: ReadOptions,
): QueryContext {
  const { startedAt: nowMs } = operation;
  return {
    collation,
    nowMs,
    userRoles: rolesOf(operation),
    user: operation.connection.user,
    allowDiskUse: allowDiskUse !== false,
    variables: undefined,
  };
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
  /** Lasts across the commands that drive the read, and has no deadline between them. */
  readonly budget: Budget;
  readonly freshness: Freshness;
  readonly snapshot: Snapshot | undefined;
  readonly preference: ReadPreference;
  readonly collation: Collation | undefined;
  readonly context: QueryContext;
  readonly allowsPartialResults: boolean;
  /** Those that a shard is working on, or holds more for. */
  readonly shardReads: ShardRead[] = [];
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
  /** Only under an `explain` that runs the read. */
  subqueryWork: SubqueryWork | undefined;
  /** What is left of `maxTimeMS`, which counts only while a command runs. */
  #leftMs: number;

  constructor(operation: Operation, collation: Doc | undefined, options: ReadOptions) {
    this.router = operation.router;
    this.operation = operation;
    this.freshness = freshnessOf(operation);
    this.snapshot = operation.snapshot;
    this.preference = operation.readPreference;
    this.collation = parseCollation(collation);
    this.allowsPartialResults = options.allowPartialResults === true;
    this.budget = new Budget(operation.deadline, ROUTER_LIMITS, this.router.clock);
    this.#leftMs = operation.deadline - operation.startedAt;
    this.context = contextOf(operation, this.collation && collation, options);
    if (options.definitions)
      this.context = { ...this.context, variables: evaluateLet(options.definitions, this.scope()) };
    operation.budget.onKill(() => this.close());
  }

  get deadline(): number {
    return Number.isFinite(this.budget.deadline) ? this.budget.deadline : this.router.clock.now() + this.#leftMs;
  }

  scope(variables: Doc | undefined = this.context.variables): Scope {
    const { nowMs, userRoles } = this.context;
    return new Scope({ collation: this.collation, variables, now: nowMs, userRoles, budget: this.budget });
  }

  /** The command has its batch. */
  pause(): void {
    if (this.operation.maxTimeMs > 0) this.#leftMs = this.deadline - this.router.clock.now();
    this.budget.deadline = Number.POSITIVE_INFINITY;
  }

  /** Goes on under a `getMore`, which takes over what is left of the time limit. */
  resume(operation: Operation, batchSize: number | undefined): void {
    if (this.passesBatchSize) this.wanted = batchSize && Math.max(batchSize, DEFAULT_BATCH_DOCUMENTS);
    const { definition, router } = this;
    if (definition && !router.catalog.view.collection(definition.namespace)?.definition.uuid.equals(definition.uuid)) {
      throw new SherdError(Code.QueryPlanKilled, `${definition.namespace} was dropped or renamed while it was read`);
    }
    operation.maxTimeMs = this.operation.maxTimeMs;
    operation.budget.deadline = this.deadline;
    operation.budget.onKill(() => this.close());
    this.operation = operation;
    this.budget.deadline = operation.deadline;
  }

  close(): void {
    this.budget.kill();
    while (this.shardReads.length > 0) this.shardReads[0].close();
  }
}
