import { Doc, formatJson, type SherdError, type Value } from "@sherd/document";
import type { Logger } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import type { Connection } from "../access/connection.ts";
import type { Command } from "./command.ts";
import { ROUTINE_FIELDS } from "./shown-command.ts";

/** Above this a command is recorded by its name and subject alone. No change to the catalog that large succeeds. */
const MAX_REQUEST_BYTES = 1024 * 1024;
/** What is shown of a command that may hold a password or a key. Other fields are only named. */
const SHOWN_OF_SECRETS = ["roles", "mechanisms"];
/** An HTTP client logs in with every request. */
const REPEAT_MS = 60_000;
const MAX_REMEMBERED = 10_000;

interface AuditedRouter {
  readonly address: string;
  readonly clock: Clock;
  readonly log: Logger;
  readonly tables: { readonly commands: ReadonlyMap<string, Command> };
}

/** Records logins, and changes to users, roles and definitions, each before its caller is answered. */
export class AuditLog {
  readonly #router: AuditedRouter;
  readonly #append: ((line: string) => void) | undefined;
  readonly #recentLogins = new Set<string>();
  #forgetAtMs = 0;

  constructor(router: AuditedRouter, append: ((line: string) => void) | undefined) {
    this.#router = router;
    this.#append = append;
  }

  login(connection: Connection, user: string, method: string, failure?: SherdError): void {
    this.#write("login", connection, user.slice(0, 400), { method }, failure);
  }

  /** Records a login once a minute for each user, method and client machine. */
  repeatedLogin(connection: Connection, user: string, method: string, failure?: SherdError): void {
    if (this.#append === undefined) return;
    const nowMs = this.#router.clock.monotonicMs();
    if (nowMs >= this.#forgetAtMs || this.#recentLogins.size >= MAX_REMEMBERED) {
      this.#recentLogins.clear();
      this.#forgetAtMs = nowMs + REPEAT_MS;
    }
    const { remoteAddress } = connection;
    const key = `${method} ${failure?.code} ${remoteAddress.slice(0, remoteAddress.lastIndexOf(":"))} ${user}`;
    if (!this.#recentLogins.has(key)) this.login(connection, user, method, failure);
    this.#recentLogins.add(key);
  }

  logout(connection: Connection): void {
    this.#write("logout", connection, connection.user, {}, undefined);
  }

  command(connection: Connection, body: Doc, failure?: SherdError): void {
    if (this.#append === undefined) return;
    const { name, secret } = this.#router.tables.commands.get(body.names[0]) as Command;
    const fields = body.entries().filter(([field]) => !ROUTINE_FIELDS.has(field));
    const shown = fields.map(
      ([field, value], at) =>
        [field, secret && at > 0 && !SHOWN_OF_SECRETS.includes(field) ? "(hidden)" : value] as const,
    );
    const whole = Doc.fromEntries(shown);
    const subject = typeof body.values[0] === "string" ? body.values[0].slice(0, 400) : 1;
    const request =
      whole.sizeBytes > MAX_REQUEST_BYTES
        ? Doc.fromEntries([
            [name, subject],
            ["(bytes)", whole.sizeBytes],
          ])
        : whole;
    this.#write(name, connection, connection.user, { db: body.get("$db"), request }, failure);
  }

  #write(
    event: string,
    connection: Connection,
    user: string | undefined,
    fields: Record<string, Value | undefined>,
    failure: SherdError | undefined,
  ): void {
    if (this.#append === undefined) return;
    const { clock, address, log } = this.#router;
    const time = new Date(clock.now()).toISOString();
    const origin = { router: address, client: connection.remoteAddress, user };
    const line = formatJson(
      Doc.of({ time, event, ok: failure === undefined, code: failure?.code, ...origin, ...fields }),
    );
    try {
      this.#append(`${line}\n`);
    } catch (error) {
      log.error({ err: error, line }, "could not write to the audit log");
    }
  }
}
