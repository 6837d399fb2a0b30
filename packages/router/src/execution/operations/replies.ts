import { Binary, codeName, Doc, Double, SherdError, toSherdError } from "@sherd/document";
import { type ClusterTime, toTimestamp } from "@sherd/protocol";

export const OK = new Double(1);
export const FAILED = new Double(0);
/** Drivers demand the field. Sherd bounds the times that clients send instead of signing them. */
const NO_SIGNATURE = Doc.of({ hash: new Binary(0, Buffer.alloc(20)), keyId: 0n }).detach();

export function successReply({ names, values }: Doc): Doc {
  return Doc.fromFields([...names, "ok"], [...values, OK]);
}

export function errorReply(thrown: unknown): Doc {
  const { code, message, details } = toSherdError(thrown);
  return Doc.fromEntries([
    ["ok", FAILED],
    ["errmsg", message],
    ["code", code],
    ["codeName", codeName(code)],
    ...(details?.entries() ?? []),
  ]);
}

/** Adds what a causally consistent session needs to order its next command. */
export function withTimes({ names, values }: Doc, operationTime: ClusterTime, clusterTime: ClusterTime): Doc {
  const gossip = Doc.of({ clusterTime: toTimestamp(clusterTime), signature: NO_SIGNATURE });
  return Doc.fromFields([...names, "$clusterTime", "operationTime"], [...values, gossip, toTimestamp(operationTime)]);
}

export function isErrorReply(reply: Doc): boolean {
  return reply.names[0] === "ok" && reply.has("errmsg");
}

const ERROR_FIELDS = ["ok", "errmsg", "code", "codeName", "$clusterTime", "operationTime"];

/** The error that an error reply, a write error or a write concern error stands for. */
export function errorOf(reply: Doc): SherdError {
  const details = ERROR_FIELDS.reduce((rest, name) => rest.with(name, undefined), reply);
  return new SherdError(reply.get("code") as number, reply.get("errmsg") as string, details);
}

/** Throws what a write's reply holds besides its count. */
export function checkWritten(reply: Doc): void {
  const failure = (reply.get("writeErrors") as Doc[] | undefined)?.[0] ?? reply.get("writeConcernError");
  if (failure instanceof Doc) throw errorOf(failure.with("index", undefined));
}
