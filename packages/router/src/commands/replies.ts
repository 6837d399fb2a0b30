import { Binary, codeName, Doc, Double, toSherdError } from "@sherd/document";
import { type ClusterTime, toTimestamp } from "@sherd/protocol";

const OK = new Double(1);
const FAILED = new Double(0);
/** Drivers demand the field. Sherd ignores the `$clusterTime` that a client sends, so there is nothing to sign. */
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
