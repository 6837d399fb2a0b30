// Changes to one document by its `_id`, with or without preconditions and an idempotency key.
import { Code, Doc, hasCode, SherdError, type Value } from "@sherd/document";
import { checkWritten } from "@sherd/router";
import { byId, lookUp, notFound } from "./document-id.ts";
import type { Exchange } from "./exchange.ts";
import { Attempt, beginAttempt, idempotencyKey } from "./idempotency.ts";
import { Preconditions, preconditionFailed } from "./preconditions.ts";

export interface Change {
  /** The readings of the path's id, likeliest first. */
  readonly ids: readonly Value[];
  /** The fields of `findAndModify` that say what to do. */
  readonly action: Doc;
  /** What to store if there is no such document. */
  readonly replacement?: Doc;
  readonly body?: Uint8Array;
}

export interface Changed {
  readonly document: Doc;
  readonly isNew: boolean;
}

const MAX_ROUNDS = 100;
const SIMPLE_COLLATION = Doc.of({ locale: "simple" });

/** Matches the document only while it equals `expected`. */
function whileEqual(id: Value, expected: Doc | null): Doc {
  return byId(id).with("$expr", Doc.of({ $eq: ["$$ROOT", Doc.of({ $literal: expected })] }));
}

function withId(id: Value, { names, values }: Doc): Doc {
  return Doc.fromFields(["_id", ...names], [id, ...values]);
}

class DocumentWrite {
  readonly #exchange: Exchange;
  readonly #change: Change;
  readonly #attempt: Attempt;
  readonly #id: Value;

  constructor(exchange: Exchange, change: Change, attempt: Attempt, id: Value) {
    this.#exchange = exchange;
    this.#change = change;
    this.#attempt = attempt;
    this.#id = id;
  }

  regardless(): Promise<Changed | undefined> {
    return this.#modify(Doc.of({ query: byId(this.#id), upsert: this.#change.replacement !== undefined }));
  }

  /** Reads the document, checks it, and writes only if it is still the same. If it is not, it starts again. */
  async provided(preconditions: Preconditions): Promise<Changed | undefined> {
    let duplicate: unknown;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const current = await lookUp(this.#exchange, [this.#id]);
      const isPossible = current !== undefined || this.#change.replacement !== undefined;
      const unmet = preconditions.unmetBy(current);
      if (unmet !== undefined || !isPossible) {
        // What stands in the way may be this request's own earlier attempt. No document is null, so this only asks.
        const earlier = this.#attempt.isKeyed && (await this.#modify(Doc.of({ query: whileEqual(this.#id, null) })));
        if (earlier) return earlier;
        if (unmet !== undefined && isPossible) throw preconditionFailed(unmet);
        return undefined;
      }
      // Its `_id` is free, so the insert has met another unique index.
      if (current === undefined && duplicate !== undefined) throw duplicate;
      duplicate = undefined;
      try {
        const changed = await (current === undefined ? this.#create() : this.#swap(current));
        if (changed !== undefined) return changed;
      } catch (error) {
        if (current !== undefined || !hasCode(error, Code.DuplicateKey)) throw error;
        duplicate = error;
      }
    }
    throw new SherdError(Code.WriteConflict, "the document keeps changing; try again");
  }

  #swap(current: Doc): Promise<Changed | undefined> {
    return this.#modify(
      Doc.of({ query: whileEqual(current.get("_id") as Value, current), collation: SIMPLE_COLLATION }),
    );
  }

  #created(): Changed {
    return { document: withId(this.#id, (this.#change.replacement as Doc).with("_id", undefined)), isNew: true };
  }

  async #create(): Promise<Changed> {
    const created = this.#created();
    const { collection } = this.#exchange.segments;
    // The reply shows the document as it was sent, so it must be stored so.
    const insert = Doc.of({ insert: collection, documents: [created.document], bypassEmptyTsReplacement: true });
    checkWritten(await this.#exchange.run(this.#attempt.once(insert)));
    return created;
  }

  async #modify(selection: Doc): Promise<Changed | undefined> {
    const fields = [...selection.entries(), ...this.#change.action.entries()];
    const command = Doc.fromEntries([["findAndModify", this.#exchange.segments.collection], ...fields]);
    const reply = await this.#exchange.run(this.#attempt.once(command));
    checkWritten(reply);
    const [document, outcome] = [reply.get("value"), reply.get("lastErrorObject") as Doc];
    if (document instanceof Doc) return { document, isNew: outcome.has("upserted") };
    // A count with no document is the recorded outcome of `#create`.
    return outcome.get("n") === 1 ? this.#created() : undefined;
  }
}

export async function changeDocument(exchange: Exchange, change: Change): Promise<Changed> {
  const { ids, replacement, body } = change;
  const preconditions = new Preconditions(exchange.request.headers);
  const creates = replacement !== undefined;
  if (!creates && !preconditions.areGiven && idempotencyKey(exchange) === undefined) {
    for (const id of ids) {
      const changed = await new DocumentWrite(exchange, change, Attempt.UNKEYED, id).regardless();
      if (changed !== undefined) return changed;
    }
    return notFound(exchange);
  }
  const id = (ids.length > 1 ? (await lookUp(exchange, ids))?.get("_id") : undefined) ?? ids[0];
  const attempt = await beginAttempt(exchange, { body, creates, id });
  const write = new DocumentWrite(exchange, change, attempt, attempt.id ?? id);
  return (await (preconditions.areGiven ? write.provided(preconditions) : write.regardless())) ?? notFound(exchange);
}
