// `Idempotency-Key`: a write that is sent again takes effect once, and is answered as it was the first time.
//
// 1. The request leaves a note under its key, with `rememberOnce`. The note has a hash of the request, and everything
//    that a router would otherwise choose anew: a seed for sessions and ObjectIds, and the `_id` that the path stands for.
// 2. A repeat gets the first note back. If its hash differs, the key was used for something else, and it is refused.
// 3. The request's writes run as retryable writes, in sessions made from the seed. A repeat sends the same commands under
//    the same sessions, so the shards answer from their retry records, and do only what the first attempt left undone.
//
// Notes and outcomes are both retry records: they are replicated, move with their ranges, and are private to a user.
// The note is the older, so it expires first, and a request that comes after that is a new one throughout.
import { createHash, randomBytes } from "node:crypto";
import { Binary, Code, Doc, ObjectId, SherdError, UUID_SUBTYPE, type Value } from "@sherd/document";
import type { Exchange } from "./exchange.ts";
import { HttpError } from "./statuses.ts";

const MAX_KEY_LENGTH = 255;
/** Of an ObjectId: the seconds and the random part come from the seed, and the rest counts. */
const [SECONDS_BYTES, PREFIX_BYTES, COUNTER_BYTES] = [4, 9, 3];
const SEED_BYTES = 24;
const SESSION_BYTES = 16;

function digest(...parts: Value[]): Buffer {
  return createHash("sha256").update(Doc.of({ parts }).bson).digest();
}

function inSession(command: Doc, ...name: Value[]): Doc {
  const id = new Binary(UUID_SUBTYPE, digest(...name).subarray(0, SESSION_BYTES));
  return command.with("lsid", Doc.of({ id })).with("txnNumber", 0n);
}

export function idempotencyKey({ request }: Exchange): string | undefined {
  const key = (request.headers["idempotency-key"] as string | undefined)?.replace(/^"(.*)"$/s, "$1");
  if (key === undefined || (key !== "" && key.length <= MAX_KEY_LENGTH)) return key;
  throw new SherdError(Code.BadValue, `an Idempotency-Key has 1 to ${MAX_KEY_LENGTH} characters`);
}

/** What a request's writes go through. With no key it changes nothing. */
export class Attempt {
  static readonly UNKEYED = new Attempt(undefined, undefined);
  /** The `_id` that the first attempt chose. */
  readonly id: Value | undefined;
  readonly #seed: Binary | undefined;

  constructor(seed: Binary | undefined, id: Value | undefined) {
    this.#seed = seed;
    this.id = id;
  }

  get isKeyed(): boolean {
    return this.#seed !== undefined;
  }

  /** A session remembers only its last command, so each `step` of a request has its own. */
  once(command: Doc, step = 0): Doc {
    return this.#seed === undefined ? command : inSession(command, this.#seed, step);
  }

  /** The document with an `_id`. `position` is its place in the request. */
  withId(document: Doc, position: number): Doc {
    if (document.has("_id")) return document;
    return Doc.fromFields(["_id", ...document.names], [this.#objectId(position), ...document.values]);
  }

  #objectId(position: number): ObjectId {
    if (this.#seed === undefined) return ObjectId.generate();
    const bytes = Buffer.from(this.#seed.bytes.subarray(0, PREFIX_BYTES + COUNTER_BYTES));
    bytes.writeUIntBE(position, PREFIX_BYTES, COUNTER_BYTES);
    return new ObjectId(bytes);
  }
}

export interface Intent {
  /** The body, if the request has one. */
  readonly body?: Uint8Array;
  /** Whether the request would make a missing collection. */
  readonly creates: boolean;
  readonly id?: Value;
  /** Where the path names none. */
  readonly database?: string;
  readonly collection?: Value;
}

export async function beginAttempt(exchange: Exchange, intent: Intent): Promise<Attempt> {
  const key = idempotencyKey(exchange);
  if (key === undefined) return Attempt.UNKEYED;
  const { request, segments, router } = exchange;
  const { database = segments.db, collection = segments.collection } = intent;
  const { "if-match": ifMatch = null, "if-none-match": ifNoneMatch = null } = request.headers;
  const hash = createHash("sha256").update(digest(request.method ?? "", segments.id ?? null, ifMatch, ifNoneMatch));
  const fingerprint = hash.update(intent.body ?? "").digest("hex");
  const seed = randomBytes(SEED_BYTES);
  seed.writeUIntBE(Math.floor(router.clock.now() / 1000), 0, SECONDS_BYTES);
  const note = Doc.of({ fingerprint, seed: new Binary(0, seed), id: intent.id });
  const command = inSession(
    Doc.of({ rememberOnce: collection, note, create: intent.creates }),
    database,
    collection,
    key,
  );
  const first = (await exchange.run(command, database)).get("note") as Doc;
  if (first.get("fingerprint") === fingerprint) return new Attempt(first.get("seed") as Binary, first.get("id"));
  throw new HttpError(422, Code.BadValue, "this Idempotency-Key was used for another request; give each its own");
}

export function refuseKey(exchange: Exchange, what: string): void {
  if (idempotencyKey(exchange) !== undefined)
    throw new SherdError(Code.InvalidOptions, `${what} cannot be made to happen once, so it takes no Idempotency-Key`);
}

export function pipelineWrites(pipeline: Value | undefined): boolean {
  const last = Array.isArray(pipeline) ? pipeline.at(-1) : undefined;
  return last instanceof Doc && (last.has("$out") || last.has("$merge"));
}
