// How the two ends of a link show each other that they have a key of the cluster, without sending it.
//
// Each end gives a proof for each of its keys when the link opens, and again whenever its keys change. The link lasts
// as long as the ends have a key in common. So a key can be replaced without closing a link, and a node that has only
// the old key loses its links the moment that the others drop it.
import { createHmac, timingSafeEqual } from "node:crypto";
import { FRAME_HEADER_BYTES, type FrameReader, type FrameWriter } from "./frames.ts";

/** No call has this id. */
export const PROOF_ID = -1;
export const MAX_KEYS = 4;
const PROOF_BYTES = 32;
export const PROOF_FRAME_BYTES = FRAME_HEADER_BYTES + MAX_KEYS * PROOF_BYTES;

type Side = "client" | "server";

/** One end's view. The nonces, one from each end, keep a proof from being replayed. */
export class KeyProofs {
  readonly #side: Side;
  readonly #nonces: string;
  #theirs: Buffer = Buffer.alloc(0);

  constructor(side: Side, nonces: string) {
    this.#side = side;
    this.#nonces = nonces;
  }

  ours(keys: readonly string[]): Buffer {
    return Buffer.concat(keys.map((key) => this.#proof(this.#side, key)));
  }

  send(writer: FrameWriter, keys: readonly string[]): void {
    const start = writer.beginFrame(PROOF_ID);
    writer.raw(this.ours(keys));
    writer.endFrame(start);
  }

  take(theirs: Buffer): void {
    this.#theirs = Buffer.from(theirs.subarray(0, MAX_KEYS * PROOF_BYTES));
  }

  takeFrame({ bytes, start, end }: FrameReader): void {
    this.take(bytes.subarray(start + FRAME_HEADER_BYTES, end));
  }

  /** Whether the other end has last proved one of these keys. */
  sharesAny(keys: readonly string[]): boolean {
    for (const key of keys) {
      const expected = this.#proof(this.#side === "client" ? "server" : "client", key);
      for (let at = 0; at + PROOF_BYTES <= this.#theirs.length; at += PROOF_BYTES) {
        if (timingSafeEqual(this.#theirs.subarray(at, at + PROOF_BYTES), expected)) return true;
      }
    }
    return false;
  }

  #proof(side: Side, key: string): Buffer {
    return createHmac("sha256", key).update(`${side} ${this.#nonces}`).digest();
  }
}
