import { Code, SherdError } from "@sherd/document";

/** Keeps one user from holding all that a router has of something. */
export class Ration {
  readonly #things: string;
  readonly #most: number;
  readonly #held = new Map<string, Set<unknown>>();

  constructor(things: string, most: number) {
    this.#things = things;
    this.#most = most;
  }

  /** Gives whether the user did not hold this one yet. Callers who have not logged in have no ration. */
  take(user: string | undefined, thing: unknown): boolean {
    if (user === undefined) return false;
    const held = this.#held.get(user) ?? new Set();
    if (held.has(thing)) return false;
    if (held.size >= this.#most) {
      const message = `the user ${user} has ${this.#most} ${this.#things} on this router, the most that one user may; close some`;
      throw new SherdError(Code.TemporarilyUnavailable, message);
    }
    this.#held.set(user, held.add(thing));
    return true;
  }

  release(user: string | undefined, thing: unknown): void {
    const held = user === undefined ? undefined : this.#held.get(user);
    if (held?.delete(thing) && held.size === 0) this.#held.delete(user as string);
  }
}
