import { Code, MAX_MESSAGE_BYTES, SherdError } from "@sherd/document";
import { USERS, type UserRecord, type Verifier } from "@sherd/protocol";
import type { CatalogCache } from "../../routing/catalog-cache.ts";
import type { Action, Requirement } from "./actions.ts";
import type { Connection } from "./connection.ts";
import { LoginThrottle } from "./login-throttle.ts";
import { PasswordChecks } from "./password-checks.ts";
import { grantsAllow } from "./roles.ts";
import { decoyVerifier } from "./verifier.ts";

/** What a connection may send before it has logged in. */
const MAX_ANONYMOUS_MESSAGE_BYTES = 256 * 1024;

export function loginRequired(): SherdError {
  return new SherdError(Code.Unauthorized, "this requires authentication; log in first");
}

export function userId({ database, name }: Pick<UserRecord, "database" | "name">): string {
  return `${database}.${name}`;
}

/** Decides what each connection may do. It reads the user anew each time, so a revoked role stops working at once. */
export class AccessControl {
  /** If false, everyone may do everything. Logins still work, so that clients can be set up first. */
  readonly enforced: boolean;
  readonly throttle = new LoginThrottle();
  readonly passwords = new PasswordChecks(this.throttle);
  readonly #catalog: CatalogCache;

  constructor(catalog: CatalogCache, enforced: boolean) {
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

  logIn(connection: Connection, user: UserRecord, expiresMs?: number): void {
    connection.user = userId(user);
    connection.login = { uuid: user.uuid, expiresMs };
  }

  userOf({ user, login }: Connection): UserRecord | undefined {
    if (user === undefined || (login?.expiresMs !== undefined && Date.now() >= login.expiresMs)) return undefined;
    const record = this.#catalog.view.get(USERS, user);
    return record?.uuid === login?.uuid ? record : undefined;
  }

  allows(connection: Connection, action: Action, database: string): boolean {
    return !this.enforced || grantsAllow(this.userOf(connection)?.roles ?? [], action, database);
  }

  /** Fails with `Unauthorized` unless the connection's user has this on the database. */
  require(connection: Connection, access: Requirement, database: string): void {
    if (!this.enforced || access === "public") return;
    const user = this.userOf(connection);
    if (user === undefined) throw loginRequired();
    if (access === "authenticated" || grantsAllow(user.roles, access, database)) return;
    throw new SherdError(
      Code.Unauthorized,
      `not authorized on ${database}: no role of the user ${connection.user} allows "${access}"`,
    );
  }

  maxMessageBytes(connection: Connection): number {
    return this.enforced && connection.user === undefined ? MAX_ANONYMOUS_MESSAGE_BYTES : MAX_MESSAGE_BYTES;
  }
}
