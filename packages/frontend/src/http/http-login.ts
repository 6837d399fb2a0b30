// Basic credentials and tokens. A token is signed with its user's own key, so it works on every router and ends with the password.

import { randomBytes } from "node:crypto";
import type { EventEmitter } from "node:events";
import { Http2ServerRequest } from "node:http2";
import { BsonDate, Code, Doc, SherdError } from "@sherd/document";
import type { Token, UserRecord } from "@sherd/protocol";
import { USERS } from "@sherd/protocol";
import {
  Connection,
  hmac,
  isEnded,
  loginFailed,
  loginRequired,
  MAX_NAME_COLONS,
  sameBytes,
  successReply,
  userId,
} from "@sherd/router";
import type { Exchange, Request } from "./exchange.ts";
import type { Route } from "./route.ts";

const DEFAULT_TOKEN_SECONDS = 3600;
const MAX_TOKEN_SECONDS = 86_400;

/** What stands for each socket in its users' rations of connections. */
const sockets = new WeakMap<EventEmitter, Connection>();

function socketOf(request: Request, connection: Connection): Connection {
  const socket = request instanceof Http2ServerRequest ? request.stream.session : request.socket;
  if (socket === undefined || socket.destroyed) return connection;
  const known = sockets.get(socket);
  if (known !== undefined) return known;
  const standIn = new Connection(connection.remoteAddress);
  sockets.set(socket, standIn);
  socket.once("close", () => standIn.close());
  return standIn;
}

function admit({ router, connection, request }: Exchange, user: UserRecord, token?: Token): void {
  router.access.logIn(connection, user, token, socketOf(request, connection));
  router.audit.repeatedLogin(connection, userId(user), token ? "token" : "password");
}

/** A token is `user.expiry.nonce.signature`. */
function signed(user: UserRecord, claim: string): string {
  return `${claim}.${hmac(user.verifier.serverKey, `token ${user.uuid} ${claim}`).toString("base64url")}`;
}

async function logInByToken(exchange: Exchange, text: string): Promise<void> {
  const { router, connection } = exchange;
  const [name, expires, id] = text.split(".");
  const user = await router.access.findUser(Buffer.from(name, "base64url").toString());
  const claim = text.slice(0, text.lastIndexOf("."));
  if (user === undefined || !sameBytes(Buffer.from(text), Buffer.from(signed(user, claim))))
    throw new SherdError(Code.AuthenticationFailed, "the token is not valid");
  const token = { id, expiresMs: Number(expires) };
  if (Date.now() >= token.expiresMs) throw new SherdError(Code.AuthenticationFailed, "the token has expired");
  if (!isEnded(user, token)) return admit(exchange, user, token);
  const failure = new SherdError(Code.AuthenticationFailed, "the token has been logged out");
  router.audit.repeatedLogin(connection, userId(user), "token", failure);
  throw failure;
}

/** A name may have colons, so any colon may be the one before the password. The longest name comes first. */
function readingsOf(credentials: string): { name: string; password: string }[] {
  const parts = credentials.split(":");
  return Array.from({ length: Math.min(Math.max(parts.length - 1, 1), MAX_NAME_COLONS + 1) }, (_, colons) => ({
    name: parts.slice(0, colons + 1).join(":"),
    password: parts.slice(colons + 1).join(":"),
  })).reverse();
}

/** The name is a user's of `admin`, or else `database.name`. */
async function logInByPassword(exchange: Exchange, encoded: string): Promise<void> {
  const {
    router: { access, audit, catalog, log },
    connection,
  } = exchange;
  const readings = readingsOf(Buffer.from(encoded, "base64").toString());
  const plain = readings[readings.length - 1];
  access.throttle.check(connection, plain.name);
  await access.findUser(...readings.flatMap(({ name }) => [`admin.${name}`, name]));
  const tries = readings.flatMap(({ name, password }) => {
    const user = catalog.view.get(USERS, `admin.${name}`) ?? catalog.view.get(USERS, name);
    return user ? [{ user, password }] : [];
  });
  for (const { user, password } of tries)
    if (await access.passwords.fits(connection, userId(user), user.verifier, password)) return admit(exchange, user);
  // A missing user takes as long, and counts as a failure, like a wrong password.
  if (tries.length === 0)
    await access.passwords.fits(connection, plain.name, access.decoyFor(plain.name), plain.password);
  const id = tries.length > 0 ? userId(tries[0].user) : undefined;
  log.warn({ client: connection.remoteAddress, user: id }, "a login failed");
  audit.login(connection, id ?? plain.name, "password", loginFailed());
  throw loginFailed();
}

export function logInByHeader(exchange: Exchange, authorization: string): Promise<void> {
  const [scheme, credentials = ""] = authorization.split(/ +/);
  if (scheme.toLowerCase() === "basic") return logInByPassword(exchange, credentials);
  if (scheme.toLowerCase() === "bearer") return logInByToken(exchange, credentials);
  throw new SherdError(Code.AuthenticationFailed, "the Authorization header takes Basic or Bearer");
}

function issueToken(exchange: Exchange): void {
  const { router, connection, query } = exchange;
  const user = router.access.userOf(connection);
  if (user === undefined) throw loginRequired();
  if (connection.login?.token !== undefined)
    throw new SherdError(Code.Unauthorized, "a token cannot get another; send the password");
  const seconds = Number(query.get("seconds") ?? DEFAULT_TOKEN_SECONDS);
  if (!Number.isInteger(seconds) || seconds < 1 || seconds > MAX_TOKEN_SECONDS)
    throw new SherdError(Code.BadValue, `seconds is a whole number from 1 to ${MAX_TOKEN_SECONDS}`);
  const expiresMs = Date.now() + 1000 * seconds;
  const claim = [Buffer.from(userId(user)).toString("base64url"), expiresMs, randomBytes(9).toString("base64url")].join(
    ".",
  );
  exchange.reply(successReply(Doc.of({ token: signed(user, claim), expiresAt: BsonDate.of(expiresMs) })));
}

async function logOut(exchange: Exchange): Promise<void> {
  if (exchange.connection.login?.token === undefined)
    throw new SherdError(Code.BadValue, "send the token that is to end, as Authorization: Bearer TOKEN");
  exchange.reply(await exchange.run(Doc.of({ logout: 1 }), "admin"));
}

export const TOKEN_ROUTES: readonly Route[] = [
  { method: "POST", path: "/v1/token", access: "authenticated", parameters: ["seconds"], handle: issueToken },
  { method: "DELETE", path: "/v1/token", access: "authenticated", handle: logOut },
];
