import { randomUUID } from "node:crypto";
import {
  Binary,
  Code,
  Doc,
  FieldParser,
  field,
  MAX_DOCUMENT_BYTES,
  SherdError,
  toSherdError,
  UUID_SUBTYPE,
  uuidBytes,
} from "@sherd/document";
import { checkWritten, successReply } from "@sherd/router";
import type { Exchange } from "./exchange.ts";
import { asDocument, readBody } from "./request-body.ts";
import type { Route } from "./route.ts";

const MAX_COMMANDS = 1000;
/** After a conflict the commands are run again, for this long. */
const RETRY_MS = 10_000;
const OWN_FIELDS = ["lsid", "txnNumber", "autocommit", "startTransaction"];

const REQUEST = new FieldParser({
  commands: field.documents.required(),
  readConcern: field.document,
  writeConcern: field.document,
});

function isTransient({ details }: SherdError): boolean {
  return (details?.get("errorLabels") as string[] | undefined)?.includes("TransientTransactionError") === true;
}

/** One attempt at the commands. */
class Attempt {
  readonly #exchange: Exchange;
  readonly #identity: Doc;
  #resultBytes = 0;

  constructor(exchange: Exchange, lsid: Doc, txnNumber: bigint) {
    this.#exchange = exchange;
    this.#identity = Doc.of({ lsid, txnNumber, autocommit: false });
  }

  send(command: Doc): Promise<Doc> {
    const { router, connection } = this.#exchange;
    return router.run(connection, Doc.fromEntries([...command.entries(), ...this.#identity.entries()]).detach());
  }

  /** A cursor ends with the transaction, so all its documents go into the first batch. */
  async resultOf(command: Doc): Promise<Doc> {
    const reply = (await this.send(command)).with("recoveryToken", undefined);
    checkWritten(reply);
    if (reply.get("nErrors"))
      throw new SherdError(Code.BadValue, "a write of the bulkWrite failed", Doc.of({ errInfo: reply }));
    this.#count(reply);
    const first = reply.get("cursor");
    if (!(first instanceof Doc)) return reply;
    const [namespace, documents] = [first.get("ns") as string, [first.get("firstBatch") as Doc[]]];
    const collection = namespace.slice(namespace.indexOf(".") + 1);
    for (let id = first.get("id"); id !== 0n; ) {
      const next = (await this.send(Doc.of({ getMore: id, collection, $db: command.get("$db") }))).get("cursor") as Doc;
      this.#count(next);
      documents.push(next.get("nextBatch") as Doc[]);
      id = next.get("id");
    }
    return reply.with("cursor", first.with("firstBatch", documents.flat()).with("id", 0n));
  }

  #count({ sizeBytes }: Doc): void {
    this.#resultBytes += sizeBytes;
    if (this.#resultBytes > MAX_DOCUMENT_BYTES)
      throw new SherdError(
        Code.BSONObjectTooLarge,
        `the results of a transaction can have at most ${MAX_DOCUMENT_BYTES} bytes`,
      );
  }
}

async function runTransaction(exchange: Exchange): Promise<void> {
  const { router, connection, request } = exchange;
  const { value } = await readBody(request, router.access.maxMessageBytes(connection));
  const { commands, readConcern, writeConcern } = REQUEST.parse(asDocument(value, "a transaction"), "transaction");
  if (commands.length === 0 || commands.length > MAX_COMMANDS)
    throw new SherdError(Code.InvalidLength, `transaction.commands must hold from 1 to ${MAX_COMMANDS} commands`);
  for (const command of commands) {
    if (
      OWN_FIELDS.some((name) => command.has(name)) ||
      router.tables.commands.get(command.names[0])?.inTransaction === "ends"
    )
      throw new SherdError(
        Code.InvalidOptions,
        `this route starts and ends the transaction itself; leave out ${OWN_FIELDS.join(", ")}`,
      );
  }
  const lsid = Doc.of({ id: new Binary(UUID_SUBTYPE, uuidBytes(randomUUID())) });
  const giveUpAtMs = router.clock.monotonicMs() + RETRY_MS;
  for (let txnNumber = 1n; ; txnNumber++) {
    const attempt = new Attempt(exchange, lsid, txnNumber);
    const results: Doc[] = [];
    try {
      for (const command of commands) {
        const isFirst = results.length === 0;
        results.push(
          await attempt.resultOf(
            isFirst ? command.with("startTransaction", true).with("readConcern", readConcern) : command,
          ),
        );
      }
      if (connection.closed) throw new SherdError(Code.Interrupted, "the caller went away before the commit");
      const committed = await attempt.send(Doc.of({ commitTransaction: 1, writeConcern, $db: "admin" }));
      return exchange.reply(successReply(Doc.of({ results, writeConcernError: committed.get("writeConcernError") })));
    } catch (thrown) {
      // That fails if the transaction has ended already, which is as good.
      await attempt.send(Doc.of({ abortTransaction: 1, $db: "admin" })).catch(() => undefined);
      const error = toSherdError(thrown);
      if (!isTransient(error) || connection.closed || router.clock.monotonicMs() >= giveUpAtMs) {
        const index = results.length < commands.length ? results.length : undefined;
        throw new SherdError(error.code, error.message, (error.details ?? Doc.EMPTY).with("commandIndex", index));
      }
    }
    await router.clock.sleep(Math.random() * Math.min(2 ** Number(txnNumber), 100));
  }
}

/** Each command says what it needs. */
export const TRANSACTION_ROUTE: Route = {
  method: "POST",
  path: "/v1/transaction",
  access: "authenticated",
  handle: runTransaction,
};
