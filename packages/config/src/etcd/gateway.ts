// etcd's HTTP/JSON gateway. Bytes are base64, 64-bit numbers are strings, and a field with its default is left out.
import { Code, SherdError } from "@sherd/document";

export interface KeyValue {
  readonly key: string;
  readonly value?: string;
  readonly mod_revision: string;
}

export interface RangeReply {
  readonly kvs?: readonly KeyValue[];
  readonly more?: boolean;
}

export interface TransactionReply {
  readonly header: { readonly revision: string };
  readonly succeeded?: boolean;
  readonly responses?: readonly { readonly response_range?: RangeReply }[];
}

const REQUEST_TIMEOUT_MS = 3000;
const NOT_CONNECTED = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "EHOSTUNREACH"];

export function encodeKey(key: string): string {
  return Buffer.from(key).toString("base64");
}

/** The keys that begin with `prefix`. No UTF-8 text has the byte 0xff. */
export function prefixRange(prefix: string): { key: string; range_end: string } {
  return { key: encodeKey(prefix), range_end: Buffer.from([...Buffer.from(prefix), 0xff]).toString("base64") };
}

/** A condition of a transaction. The revision of an absent key is 0. */
export function writtenAt(key: string, revision: number): object {
  return { key: encodeKey(key), target: "MOD", result: "EQUAL", mod_revision: revision };
}

export function firstRevision(reply: RangeReply | undefined): number {
  return Number(reply?.kvs?.[0].mod_revision ?? 0);
}

/** Calls whichever member of an etcd cluster answers. */
export class Gateway {
  readonly #endpoints: readonly string[];
  #preferred = 0;

  constructor(endpoints: readonly string[]) {
    this.#endpoints = endpoints;
  }

  /**
   * Fails with NotPrimaryOrSecondary if the request had no effect. One that is not `repeatable` goes to no second
   * member once it may have arrived, and fails with InterruptedDueToReplStateChange.
   */
  async call<Reply>(path: string, body: object, repeatable: boolean, timeoutMs = REQUEST_TIMEOUT_MS): Promise<Reply> {
    let reason = "";
    for (let tries = this.#endpoints.length; tries > 0; tries--) {
      const position = this.#preferred;
      try {
        return (await (await this.#post(position, path, body, AbortSignal.timeout(timeoutMs))).json()) as Reply;
      } catch (error) {
        if (error instanceof SherdError) throw error;
        const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
        reason = `etcd at ${this.#endpoints[position]} does not answer (${cause.message || cause.code})`;
        this.#preferred = (position + 1) % this.#endpoints.length;
        if (!repeatable && !NOT_CONNECTED.includes(cause.code ?? "")) {
          throw new SherdError(Code.InterruptedDueToReplStateChange, `${reason}; the change may still take effect`);
        }
      }
    }
    throw new SherdError(Code.NotPrimaryOrSecondary, reason);
  }

  /** The messages of a streaming call, which come one to a line. */
  async *stream<Message>(path: string, body: object, signal: AbortSignal): AsyncGenerator<Message, void> {
    const response = await this.#post(this.#preferred, path, body, signal);
    let pending = "";
    for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const lines = text.split("\n");
      lines[0] = pending + lines[0];
      pending = lines.pop() ?? "";
      for (const line of lines) yield JSON.parse(line) as Message;
    }
  }

  async #post(position: number, path: string, body: object, signal: AbortSignal): Promise<Response> {
    const endpoint = this.#endpoints[position];
    const request = { method: "POST", body: JSON.stringify(body), redirect: "error", signal } as const;
    const response = await fetch(`${endpoint}/v3/${path}`, request);
    if (response.ok) return response;
    const complaint = `status ${response.status}: ${(await response.text()).slice(0, 200).trim()}`;
    // A timeout or a change of leader within etcd leaves the outcome open.
    if (response.status >= 500 || response.status === 408) throw new Error(complaint);
    throw new SherdError(Code.OperationFailed, `etcd at ${endpoint} refused a request with ${complaint}`);
  }
}
