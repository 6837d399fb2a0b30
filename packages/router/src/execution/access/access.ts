import { Code, MAX_MESSAGE_BYTES, SherdError } from "@sherd/document";
import type { Token } from "@sherd/protocol";
import { USERS, type UserRecord, type Verifier } from "@sherd/protocol";
import type { CatalogCache } from "../../routing/catalog-cache.ts";
import type { Action, Requirement, Target } from "./actions.ts";
import type { Connection } from "./connection.ts";
import { LoginThrottle } from "./login-throttle.ts";
import { PasswordChecks } from "./password-checks.ts";
import { Ration } from "./ration.ts";
import { Rights } from "./rights.ts";
import { withInherited } from "./roles.ts";
import { decoyVerifier } from "./verifier.ts";

/** What a connection may send before it has logged in. */
const MAX_ANONYMOUS_MESSAGE_BYTES = 256 * 1024;

/** Basic credentials are tried at each colon, so their number is bounded. */
export const MAX_NAME_COLONS = 16;

export function loginRequired(): SherdError {
  return new SherdError(Code.Unauthorized, "this requires authentication; log in first");
}

export function userId({ database, name }: Pick<UserRecord, "database" | "name">): string {
  return `${database}.${name}`;
}

export function isEnded({ endedTokens, tokensEndedThroughMs = 0 }: UserRecord, { id, expiresMs }: Token): boolean {
  return expiresMs <= tokensEndedThroughMs || endedTokens?.some((ended) => ended.id === id) === true;
}

/** Decides what each connection may do. It reads the user anew each time, so a revoked role stops working at once. */
export class AccessControl {
  /** If false, everyone may do everything. Logins still work, so that clients can be set up first. */
  readonly enforced: boolean;
  readonly throttle = new LoginThrottle();
  readonly passwords = new PasswordChecks(this.throttle);
  readonly #catalog: CatalogCache;
  readonly #connections: Ration;
  /** They hold for one revision of the catalog. */
  readonly #rights = new WeakMap<UserRecord, { readonly revision: number; readonly rights: Rights }>();

  constructor(catalog: CatalogCache, enforced: boolean, maxUserConnections: number) {
    this.#connections = new Ration("connections", maxUserConnections);
    this.#catalog = catalog;
    this.enforced = enforced;
  }

  /** Looks again before it says that there is no such user: another router may just have made one. */
  async findUser(...ids: string[]): Promise<UserRecord | undefined> {
    const find = (): UserRecord | undefined => ids.map((id) => this.#catalog.view.get(USERS, id)).find(Boolean);
    if (find() === undefined) await this.#catalog.refresh();
    return find();
  }

  /** Every router must show the same salt for a missing user, so it follows from the secret of a real one. */
  decoyFor(id: string): Verifier {
    let first: UserRecord | undefined;
    for (const user of this.#catalog.view.rows(USERS).values()) if (!first || user.uuid < first.uuid) first = user;
    return decoyVerifier(id, first?.verifier.serverKey);
  }

  /** `socket` counts against the user's ration until it closes. HTTP requests share one. */
  logIn(connection: Connection, user: UserRecord, token?: Token, socket = connection): void {
    const id = userId(user);
    if (this.#connections.take(id, socket)) socket.watch({ onDisconnect: () => this.#connections.release(id, socket) });
    connection.user = id;
    connection.login = { uuid: user.uuid, token };
  }

  userOf({ user, login }: Connection): UserRecord | undefined {
    const record = user === undefined ? undefined : this.#catalog.view.get(USERS, user);
    if (record === undefined || record.uuid !== login?.uuid) return undefined;
    const { token } = login;
    return token !== undefined && (Date.now() >= token.expiresMs || isEnded(record, token)) ? undefined : record;
  }

  rightsOf(user: UserRecord): Rights {
    const { view } = this.#catalog;
    const known = this.#rights.get(user);
    if (known?.revision === view.revision) return known.rights;
    const rights = new Rights(withInherited(view, user.roles));
    this.#rights.set(user, { revision: view.revision, rights });
    return rights;
  }

  /** With "anything", whether some action is allowed on the target or within it. */
  allows(connection: Connection, action: Action | "anything", target: Target): boolean {
    if (!this.enforced || connection.isOwn) return true;
    const user = this.userOf(connection);
    if (user === undefined || connection.isTrusted) return user !== undefined;
    return action === "anything" ? this.rightsOf(user).touches(target) : this.rightsOf(user).allows(action, target);
  }

  /** Fails with `Unauthorized` unless the connection's user has this on the target. */
  require(connection: Connection, access: Requirement, target: Target): void {
    if (!this.enforced || access === "public" || connection.isOwn) return;
    if (access !== "authenticated" && this.allows(connection, access, target)) return;
    if (this.userOf(connection) === undefined) throw loginRequired();
    if (access === "authenticated") return;
    throw new SherdError(
      Code.Unauthorized,
      `not authorized on ${target || "the cluster"}: no role of the user ${connection.user} allows "${access}"`,
    );
  }

  maxMessageBytes(connection: Connection): number {
    return this.enforced && connection.user === undefined ? MAX_ANONYMOUS_MESSAGE_BYTES : MAX_MESSAGE_BYTES;
  }
}
