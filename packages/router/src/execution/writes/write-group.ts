// Commands that come together in one envelope share their checks, their request to each shard, and its promises.
// Whatever is not plain, errors too, is left to `dispatch`.
import { Doc, SherdError } from "@sherd/document";
import {
  type LoneWrite,
  type RoutedCollection,
  SimpleOutcome,
  type Statement,
  type WriteOutcome,
} from "@sherd/protocol";
import type { Connection } from "../access/connection.ts";
import { dispatch, dispatchAgain, prepareOperation, respondLater, succeeded } from "../operations/dispatch.ts";
import { Operation } from "../operations/operation.ts";
import type { Router } from "../operations/router.ts";
import { isMetByMajority } from "../options/write-concern.ts";
import { knownCollection } from "../reads/source.ts";
import { storedSession } from "./retry-identity.ts";
import { homeOf, routeOf } from "./routes.ts";
import { checkWritable } from "./run-statements.ts";
import { WriteCommand } from "./write-command.ts";
import type { WriteEnvelope } from "./write-envelope.ts";
import { writeReply } from "./write-reply.ts";

export interface Request {
  readonly body: Doc;
  readonly respond: (reply: Doc) => void;
}

/** The commands for one shard. */
interface Piece {
  readonly shard: string;
  readonly requests: Request[];
  readonly operations: Operation[];
  readonly writes: LoneWrite[];
}

const WRITTEN = { outcomes: [SimpleOutcome.Written], concernError: undefined };

function isPlainValue(filter: Doc, path: string): boolean {
  const value = filter.get(path);
  return value !== undefined && !(value instanceof Doc || Array.isArray(value));
}

/** Whether a shard is likely to need no search for it. */
function namesItsDocument({ shardKey, definition }: RoutedCollection, statement: Statement): boolean {
  if (statement instanceof Doc) return true;
  const { filter, multi, hint, collation = definition.collation } = statement;
  if (multi || hint !== undefined || collation !== undefined || !isPlainValue(filter, "_id")) return false;
  return shardKey.isId || shardKey.fields.every(({ path }) => isPlainValue(filter, path));
}

class WriteGroup {
  readonly #startMs: number;
  readonly #model: Operation;
  readonly #envelope: WriteEnvelope;
  readonly #collection: RoutedCollection;
  readonly #home: string | undefined;
  #pieces: Piece[] = [];

  constructor(startMs: number, model: Operation, envelope: WriteEnvelope, collection: RoutedCollection) {
    this.#startMs = startMs;
    this.#model = model;
    this.#envelope = envelope;
    this.#collection = collection;
    this.#home = collection.sharded ? undefined : homeOf(collection);
  }

  /** Gives false if the command must run by itself. */
  add(request: Request): boolean {
    try {
      return this.#add(request);
    } catch {
      return false;
    }
  }

  send(): void {
    for (const piece of this.#pieces) this.#send(piece);
    this.#pieces = [];
  }

  #add(request: Request): boolean {
    const [model, envelope, { body }] = [this.#model, this.#envelope, request];
    const { router, connection } = model;
    const given = envelope.statementOf(body);
    const parsed = envelope.parse(given);
    const txnNumber = envelope.txnNumberOf(body);
    if (parsed instanceof SherdError || txnNumber < 0n || !namesItsDocument(this.#collection, parsed)) return false;
    // After a refusal it would be parsed again, and another `_id` could lead to another shard.
    if (this.#home === undefined && parsed instanceof Doc && !given.has("_id")) return false;
    const route = this.#home === undefined ? routeOf(this.#collection, parsed) : undefined;
    const shard = route === undefined ? this.#home : route.shard;
    if (shard === undefined) return false;
    const sessionId = envelope.sessionOf(body);
    router.sessions.admit(connection.user, sessionId, model.startedAt);
    const operation = new Operation(router, connection, model.command, body, model);
    operation.sessionId = sessionId;
    operation.txnNumber = txnNumber;
    const session = storedSession(sessionId, connection.user);
    const piece = this.#pieceFor(shard);
    piece.requests.push(request);
    piece.operations.push(operation);
    piece.writes.push({ session, txnNumber, isBatch: false, statement: route?.statement ?? parsed });
    router.operations.add(operation);
    return true;
  }

  #pieceFor(shard: string): Piece {
    for (const piece of this.#pieces) if (piece.shard === shard) return piece;
    const piece = { shard, requests: [], operations: [], writes: [] };
    this.#pieces.push(piece);
    return piece;
  }

  async #send({ shard, requests, operations, writes }: Piece): Promise<void> {
    const model = this.#model;
    const { router } = model;
    const startMs = this.#startMs;
    let command: WriteCommand;
    let outcomes: readonly WriteOutcome[];
    try {
      command = new WriteCommand(model, []);
      outcomes = await command.writeEach(this.#collection, shard, writes);
    } catch (error) {
      for (const operation of operations) router.operations.delete(operation);
      for (const [i, { respond }] of requests.entries())
        respondLater(operations[i], startMs, Promise.reject(error), respond);
      return;
    }
    const writtenReply = succeeded(model, writeReply(model, WRITTEN)).detach();
    const written = operations.filter((_, i) => outcomes[i] === SimpleOutcome.Written);
    if (written.length > 0) router.activity.recordWritten(written, startMs);
    for (let i = 0; i < operations.length; i++) {
      const operation = operations[i];
      const { respond } = requests[i];
      router.operations.delete(operation);
      if (outcomes[i] === SimpleOutcome.Written) respond(writtenReply);
      else if (outcomes[i] === SimpleOutcome.Refused) dispatchAgain(operation, startMs, respond);
      else {
        operation.observe(model.operationTime);
        const result = writeReply(operation, { outcomes: [outcomes[i]], concernError: command.concernError });
        respondLater(operation, startMs, Promise.resolve(result), respond);
      }
    }
  }
}

function openGroup(router: Router, connection: Connection, envelope: WriteEnvelope, body: Doc): WriteGroup | undefined {
  const startMs = performance.now();
  try {
    const model = prepareOperation(router, connection, body);
    const { namespace } = model;
    const collection = knownCollection(model, namespace);
    // Each command evaluates its `let` for itself.
    if (collection === undefined || !isMetByMajority(model.writeConcern) || body.has("let")) return undefined;
    checkWritable(namespace);
    new WriteCommand(model, []).authorize(model.database);
    return new WriteGroup(startMs, model, envelope, collection);
  } catch {
    return undefined;
  }
}

/** As `dispatch` for each request in turn. The envelope holds them all. */
export function dispatchTogether(
  router: Router,
  connection: Connection,
  envelope: WriteEnvelope,
  requests: readonly Request[],
): void {
  const group = requests.length > 1 ? openGroup(router, connection, envelope, requests[0].body) : undefined;
  for (const request of requests) {
    if (group?.add(request)) continue;
    group?.send();
    dispatch(router, connection, request.body, request.respond);
  }
  group?.send();
}
