import { invariant } from "@sherd/runtime";

/** Hears once how some work has ended. Neither method throws. */
export interface Listener<Value> {
  succeeded(value: Value): void;
  failed(error: unknown): void;
}

/**
 * A result that comes later. It can be awaited like a promise, but a listener hears of it at once and without one, which
 * takes a twentieth off a short command. Only its first outcome counts, and it has one listener or one `await`.
 */
export class Later<Value> implements PromiseLike<Value> {
  #listener: Listener<Value> | undefined;
  #state: "open" | "resolved" | "rejected" = "open";
  #outcome: unknown;

  resolve(value: Value): void {
    if (this.#state !== "open") return;
    this.#state = "resolved";
    if (this.#listener === undefined) this.#outcome = value;
    else this.#listener.succeeded(value);
  }

  reject(error: unknown): void {
    if (this.#state !== "open") return;
    this.#state = "rejected";
    if (this.#listener === undefined) this.#outcome = error;
    else this.#listener.failed(error);
  }

  /** Takes on the outcome of other work. */
  follow(work: PromiseLike<Value>): void {
    work.then(
      (value) => this.resolve(value),
      (error) => this.reject(error),
    );
  }

  listen(listener: Listener<Value>): void {
    invariant(this.#listener === undefined, "a Later has one listener");
    if (this.#state === "open") this.#listener = listener;
    else if (this.#state === "resolved") listener.succeeded(this.#outcome as Value);
    else listener.failed(this.#outcome);
  }

  // biome-ignore lint/suspicious/noThenProperty: it is meant to be awaited.
  then<A = Value, B = never>(
    onValue?: ((value: Value) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return new Promise<Value>((succeeded, failed) => this.listen({ succeeded, failed })).then(onValue, onError);
  }
}

/** Tells the listener of a promise's or a `Later`'s outcome. */
export function listenTo<Value>(work: PromiseLike<Value>, listener: Listener<Value>): void {
  if (work instanceof Later) work.listen(listener);
  else
    work.then(
      (value) => listener.succeeded(value),
      (error) => listener.failed(error),
    );
}
