import type { Clock } from "@sherd/runtime";

/** A request is sent at once when it has this many calls or bytes. */
const MAX_CALLS = 256;
const MAX_BYTES = 256 * 1024;

/** Gathers the calls that are ready in one turn of the event loop, from any connection, into one request. */
export class SharedCalls<Call, Reply> {
  readonly #clock: Clock;
  readonly #send: (calls: Call[]) => Promise<Reply>;
  #open: { readonly calls: Call[]; sizeBytes: number; readonly reply: Promise<Reply>; start(): void } | undefined;

  constructor(clock: Clock, send: (calls: Call[]) => Promise<Reply>) {
    this.#clock = clock;
    this.#send = send;
  }

  /** Gives the reply of the whole request, and the call's position in it. */
  add(call: Call, sizeBytes: number): [reply: Promise<Reply>, position: number] {
    if (this.#open === undefined) {
      const calls: Call[] = [];
      let start = (): void => undefined;
      const reply = new Promise<Reply>((resolve) => {
        start = () => resolve(this.#send(calls));
      });
      this.#open = { calls, sizeBytes: 0, reply, start };
      this.#clock.defer(() => this.flush());
    }
    const open = this.#open;
    const position = open.calls.push(call) - 1;
    open.sizeBytes += sizeBytes;
    if (open.calls.length >= MAX_CALLS || open.sizeBytes >= MAX_BYTES) this.flush();
    return [open.reply, position];
  }

  /** Sends what is gathered, so that a call which is made without this cannot overtake it. */
  flush(): void {
    const open = this.#open;
    this.#open = undefined;
    open?.start();
  }
}
