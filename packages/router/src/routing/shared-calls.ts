import type { Clock } from "@sherd/runtime";

/** A request is sent at once when it has this many calls or bytes. */
const MAX_CALLS = 256;
const MAX_BYTES = 256 * 1024;

/** Gathers the calls that are ready in one turn of the event loop, from any connection, into one request. */
export class SharedCalls<Call> {
  readonly #clock: Clock;
  readonly #send: (calls: readonly Call[]) => void;
  #calls: Call[] | undefined;
  #sizeBytes = 0;

  /** `send` must not throw, and answers no call before it has returned. */
  constructor(clock: Clock, send: (calls: readonly Call[]) => void) {
    this.#clock = clock;
    this.#send = send;
  }

  add(call: Call, sizeBytes: number): void {
    if (this.#calls !== undefined) this.#calls.push(call);
    else {
      this.#calls = [call];
      this.#clock.atTurnEnd(this.flush);
    }
    this.#sizeBytes += sizeBytes;
    if (this.#calls.length >= MAX_CALLS || this.#sizeBytes >= MAX_BYTES) this.flush();
  }

  /** Sends what is gathered, so that a call which is made without this cannot overtake it. */
  readonly flush = (): void => {
    const calls = this.#calls;
    this.#calls = undefined;
    this.#sizeBytes = 0;
    if (calls !== undefined) this.#send(calls);
  };
}
