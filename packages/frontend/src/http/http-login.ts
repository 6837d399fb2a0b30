// Basic credentials and tokens. A token is signed with its user's own key, so it works on every router and ends with the password.
import { BsonDate, Code, Doc, SherdError } from "@sherd/document";
import type { UserRecord } from "@sherd/protocol";
import type { Connection, Router } from "@sherd/router";
import { hmac, loginFailed, loginRequired, sameBytes, successReply, userId } from "@sherd/router";
import type { Exchange } from "./exchange.ts";
import type { Route } from "./route.ts";

const DEFAULT_TOKEN_SECONDS = 3600;
const MAX_TOKEN_SECONDS = 86_400;

function tokenFor(user: UserRecord, expiresMs: number): string {
  const claim = `${Buffer.from(userId(user)).toString("base64url")}.${expiresMs}`;
  return `${claim}.${hmac(user.verifier.serverKey, `token ${user.uuid} ${claim}`).toString("base64url")}`;
}

async function logInByToken({ access }: Router, connection: Connection, token: string): Promise<void> {
  const [id, expires] = token.split(".");
  const [user, expiresMs] = [await access.findUser(Buffer.from(id, "base64url").toString()), Number(expires)];
  if (user === undefined || !sameBytes(Buffer.from(token), Buffer.from(tokenFor(user, expiresMs))))
    throw new SherdError(Code.AuthenticationFailed, "the token is not valid");
  if (Date.now() >= expiresMs) throw new SherdError(Code.AuthenticationFailed, "the token has expired");
  access.logIn(connection, user, expiresMs);
}

/** The name is a user's of `admin`, or else `database.name`. */
async function logInByPassword({ access, log }: Router, connection: Connection, encoded: string): Promise<void> {
  const [name, password = ""] = Buffer.from(encoded, "base64").toString().split(/:(.*)/s);
  access.throttle.check(connection, name);
  const user = await access.findUser(`admin.${name}`, name);
  const id = user ? userId(user) : name;
  const fits = await access.passwords.fits(connection, id, user?.verifier ?? access.decoyFor(id), password);
  if (user !== undefined && fits) return access.logIn(connection, user);
  log.warn({ client: connection.remoteAddress, user: user && id }, "a login failed");
  throw loginFailed();
}

export function logInByHeader(router: Router, connection: Connection, authorization: string): Promise<void> {
  const [scheme, credentials = ""] = authorization.split(/ +/);
  if (scheme.toLowerCase() === "basic") return logInByPassword(router, connection, credentials);
  if (scheme.toLowerCase() === "bearer") return logInByToken(router, connection, credentials);
  throw new SherdError(Code.AuthenticationFailed, "the Authorization header takes Basic or Bearer");
}

function issueToken(exchange: Exchange): void {
  const { router, connection, query } = exchange;
  const user = router.access.userOf(connection);
  if (user === undefined) throw loginRequired();
  if (connection.login?.expiresMs !== undefined)
    throw new SherdError(Code.Unauthorized, "a token cannot get another; send the password");
  const seconds = Number(query.get("seconds") ?? DEFAULT_TOKEN_SECONDS);
  if (!Number.isInteger(seconds) || seconds < 1 || seconds > MAX_TOKEN_SECONDS)
    throw new SherdError(Code.BadValue, `seconds is a whole number from 1 to ${MAX_TOKEN_SECONDS}`);
  const expiresMs = Date.now() + 1000 * seconds;
  exchange.reply(successReply(Doc.of({ token: tokenFor(user, expiresMs), expiresAt: BsonDate.of(expiresMs) })));
}

export const TOKEN_ROUTE: Route = {
  method: "POST",
  path: "/v1/token",
  access: "authenticated",
  parameters: ["seconds"],
  handle: issueToken,
};
