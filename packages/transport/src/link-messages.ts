// The frames between nodes. A request is [method, timeoutMs, request], and with the id 0 it gets no reply.
// A reply is [0, reply] or [code, message, details]. A frame with `PROOF_ID` holds proofs of keys, and no message.
import { Code, SherdError } from "@sherd/document";
import { createCodec, PROTOCOL_VERSIONS } from "@sherd/protocol";
import { FRAME_HEADER_BYTES, type FrameReader, type FrameWriter } from "./frames.ts";

export const LINK_PATH = "/v1/link";
export const NONCE_HEADER = "sherd-nonce";
export const PROOF_HEADER = "sherd-proof";
export const VERSIONS_HEADER = "sherd-versions";
export const OUR_VERSIONS = `${PROTOCOL_VERSIONS.oldest}-${PROTOCOL_VERSIONS.newest}`;
export const MAX_LINK_FRAME_BYTES = 256 * 1024 * 1024;

/** One end's codec. Each object shape is described once per link, so after an error in `read` the link must end. */
export class MessageCodec {
  #outgoing = createCodec({ sequential: true });
  readonly #incoming = createCodec({ sequential: true, structures: [] });

  /** If it throws, nothing is written and later messages are not affected. */
  write(writer: FrameWriter, id: number, message: unknown[]): void {
    const payload = this.#pack(message);
    const start = writer.beginFrame(id);
    writer.raw(payload);
    writer.endFrame(start);
  }

  read({ bytes, start, end }: FrameReader): unknown[] {
    const message = this.#incoming.unpack(bytes, { start: start + FRAME_HEADER_BYTES, end });
    if (!Array.isArray(message)) throw new Error("a frame holds no message");
    return message;
  }

  #pack(message: unknown[]): Buffer {
    try {
      const payload = this.#outgoing.pack(message);
      if (FRAME_HEADER_BYTES + payload.length <= MAX_LINK_FRAME_BYTES) return payload;
      throw new SherdError(
        Code.BSONObjectTooLarge,
        `a message between nodes has at most ${MAX_LINK_FRAME_BYTES} bytes`,
      );
    } catch (error) {
      // The peer will not see the shapes that this message described. A new codec describes all of them again.
      this.#outgoing = createCodec({ sequential: true });
      throw error;
    }
  }
}

/** Why this node cannot work with a peer that sent this `VERSIONS_HEADER`, or undefined if it can. */
export function versionConflict(header: string | string[] | undefined): string | undefined {
  const [, oldest = 1, newest = 1] = /^(\d{1,9})-(\d{1,9})$/.exec(String(header))?.map(Number) ?? [];
  if (newest < PROTOCOL_VERSIONS.oldest) {
    return (
      `it runs an older release of Sherd (protocol ${newest}; this node needs ${PROTOCOL_VERSIONS.oldest}). ` +
      "Stop all nodes, and start them with the same release"
    );
  }
  if (oldest <= PROTOCOL_VERSIONS.newest) return undefined;
  return `it runs a newer release of Sherd (protocol ${oldest}; this node has ${PROTOCOL_VERSIONS.newest}). Upgrade this node`;
}
