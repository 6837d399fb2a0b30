// The server's side of a SCRAM-SHA-256 conversation (RFC 5802), as the drivers hold it.

import { randomBytes } from "node:crypto";
import { Binary, Code, Doc, describe, type FieldValues, field, SherdError } from "@sherd/document";
import { USERS, type UserRecord, type Verifier } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import type { Connection } from "../../execution/access/connection.ts";
import { fitsProof, hmac, loginFailed, MECHANISM, sameBytes } from "../../execution/access/verifier.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { endToken } from "./user-records.ts";

interface Conversation {
  readonly id: string;
  readonly verifier: Verifier;
  /** What the client's last message must start with. */
  readonly expected: string;
  readonly transcript: string;
  readonly skipEmptyExchange: boolean;
}

const MAX_PAYLOAD_BYTES = 4096;
const CONVERSATION_TIMEOUT_MS = 60_000;
/** No channel binding, no other identity; the user; the client's nonce. */
const CLIENT_FIRST = /^([ny],,)(n=([^,]+),r=([\x21-\x2b\x2d-\x7e]+)(?:,.*)?)$/s;

/** Each step takes the conversation out, so no message can be tried twice. */
const conversations = new WeakMap<Connection, { readonly endsMs: number; next(operation: Step): Doc }>();

const PAYLOAD = field
  .ofType("binary data", (given) => given instanceof Binary || typeof given === "string")
  .required()
  .map((payload) => {
    const bytes = typeof payload === "string" ? Buffer.from(payload, "base64") : payload.bytes;
    if (bytes.length > MAX_PAYLOAD_BYTES)
      throw new SherdError(Code.BadValue, `a login message has at most ${MAX_PAYLOAD_BYTES} bytes`);
    return bytes.toString();
  });

const START_FIELDS = {
  mechanism: field.string.required(),
  payload: PAYLOAD,
  options: field.nested({ skipEmptyExchange: field.flag }, { unknown: "ignored" }),
  autoAuthorize: field.any.noEffect("a login always gives the user's roles"),
};
type Step = Operation<{ payload: string }>;

function step(connection: Connection, text: string, next?: (operation: Step) => Doc): Doc {
  if (next) conversations.set(connection, { endsMs: Date.now() + CONVERSATION_TIMEOUT_MS, next });
  return Doc.of({ conversationId: 1, done: next === undefined, payload: new Binary(0, Buffer.from(text)) });
}

function complete({ router, connection }: Operation, user: UserRecord, text: string): Doc {
  if (connection.user !== undefined && connection.user !== userId(user))
    throw new SherdError(Code.AuthenticationFailed, "this connection has logged in as another user");
  router.access.logIn(connection, user);
  router.audit.login(connection, userId(user), MECHANISM);
  return step(connection, text);
}

function prove(operation: Step, conversation: Conversation, user: UserRecord | undefined): Doc {
  const { router, connection } = operation;
  const { id, verifier, expected, skipEmptyExchange } = conversation;
  router.access.throttle.check(connection, id);
  const [claim, proof = ""] = operation.args.payload.split(",p=");
  const transcript = `${conversation.transcript},${claim}`;
  const proven = claim === expected && fitsProof(verifier, transcript, Buffer.from(proof, "base64"));
  if (user === undefined || !proven || !sameBytes(verifier.storedKey, user.verifier.storedKey)) {
    router.access.throttle.recordFailure(connection, id);
    router.log.warn({ client: connection.remoteAddress, user: user && id }, "a login failed");
    router.audit.login(connection, id, MECHANISM, loginFailed());
    throw loginFailed();
  }
  const signature = `v=${hmac(verifier.serverKey, transcript).toString("base64")}`;
  if (skipEmptyExchange) return complete(operation, user, signature);
  return step(connection, signature, (last) => complete(last, user, ""));
}

async function saslStart(operation: Operation<FieldValues<typeof START_FIELDS>>): Promise<Doc> {
  const { router, connection, args, database } = operation;
  conversations.delete(connection);
  const { mechanism } = args;
  if (mechanism !== MECHANISM)
    throw new SherdError(Code.MechanismUnavailable, `Sherd logs in with ${MECHANISM}, not ${describe(mechanism)}`);
  const [, header, bare, escapedName, clientNonce] = CLIENT_FIRST.exec(operation.args.payload) ?? [];
  if (header === undefined) throw new SherdError(Code.BadValue, "the first SCRAM message is malformed");
  const id = userId({ database, name: escapedName.replace(/=2C|=3D/g, (code) => (code === "=2C" ? "," : "=")) });
  router.access.throttle.check(connection, id);
  const verifier = (await router.access.findUser(id))?.verifier ?? router.access.decoyFor(id);
  const nonce = clientNonce + randomBytes(24).toString("base64");
  const challenge = `r=${nonce},s=${verifier.salt.toString("base64")},i=${verifier.iterations}`;
  const conversation = {
    id,
    verifier,
    expected: `c=${Buffer.from(header).toString("base64")},r=${nonce}`,
    transcript: `${bare},${challenge}`,
    skipEmptyExchange: args.options?.skipEmptyExchange ?? false,
  };
  return step(connection, challenge, (next) => prove(next, conversation, router.catalog.view.get(USERS, id)));
}

function saslContinue(operation: Step): Doc {
  const conversation = conversations.get(operation.connection);
  conversations.delete(operation.connection);
  if (conversation === undefined || Date.now() > conversation.endsMs)
    throw new SherdError(Code.ProtocolError, "no login is under way on this connection");
  return conversation.next(operation);
}

/** A token with which the connection logged in ends too, on every router. */
async function logout({ router, connection, deadline }: Operation): Promise<Doc> {
  const { user, login } = connection;
  if (user === undefined) return Doc.EMPTY;
  if (login?.token && router.access.userOf(connection)) await endToken(router, user, login.token, deadline);
  router.audit.logout(connection);
  connection.user = undefined;
  return Doc.EMPTY;
}

const LOGIN = { access: "public", stable: true, secret: true } as const;

export const LOGIN_COMMANDS: readonly Command[] = [
  defineCommand({ name: "saslStart", ...LOGIN, fields: START_FIELDS, run: saslStart }),
  defineCommand({
    name: "saslContinue",
    ...LOGIN,
    fields: { conversationId: field.any.noEffect("a connection has one login under way"), payload: PAYLOAD },
    run: saslContinue,
  }),
  defineCommand({ name: "logout", access: "public", run: logout }),
];
