import { randomBytes } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import type { Verifier } from "@sherd/protocol";
import type { Connection } from "./connection.ts";
import type { LoginThrottle } from "./login-throttle.ts";
import { fitsPassword, hmac, KEY_BYTES, sameBytes } from "./verifier.ts";

const MAX_WAITING = 1024;

/** Checks the passwords that HTTP requests carry. A key is derived only the first time that a password is seen. */
export class PasswordChecks {
  readonly #throttle: LoginThrottle;
  readonly #key = randomBytes(KEY_BYTES);
  /** A keyed digest of the password that fitted. It goes when the user's record changes. */
  readonly #fitted = new WeakMap<Verifier, Buffer>();
  /** Derivations run one at a time, since they share their threads with the disk. */
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(throttle: LoginThrottle) {
    this.#throttle = throttle;
  }

  async fits(connection: Connection, user: string, verifier: Verifier, password: string): Promise<boolean> {
    const digest = hmac(this.#key, password);
    const isKnown = (): boolean => {
      this.#throttle.check(connection, user);
      const fitted = this.#fitted.get(verifier);
      return fitted !== undefined && sameBytes(fitted, digest);
    };
    if (isKnown()) return true;
    if (this.#waiting >= MAX_WAITING)
      throw new SherdError(Code.IngressRequestRateLimitExceeded, "too many logins are waiting; try again");
    this.#waiting++;
    const check = this.#last.then(async () => {
      const fits = isKnown() || (await fitsPassword(verifier, password));
      if (fits) this.#fitted.set(verifier, digest);
      else this.#throttle.recordFailure(connection, user);
      return fits;
    });
    this.#last = Promise.allSettled([check]).then(() => this.#waiting--);
    return check;
  }
}
