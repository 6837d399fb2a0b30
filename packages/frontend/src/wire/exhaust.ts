// A request with the flag `exhaustAllowed` is run again and again, and each reply is sent unasked.
import type { Doc } from "@sherd/document";
import { isErrorReply } from "@sherd/router";
import { HANDSHAKES } from "./wire-message.ts";

/** The command that gives the stream's next reply, or undefined if `reply` is its last. */
export function followingCommand(command: Doc, reply: Doc): Doc | undefined {
  const [name] = command.names;
  if (isErrorReply(reply)) return undefined;
  if (name === "getMore") return (reply.get("cursor") as Doc).get("id") === 0n ? undefined : command;
  const isMonitor = HANDSHAKES.includes(name) && (command.get("maxAwaitTimeMS") ?? null) !== null;
  return isMonitor ? command.with("topologyVersion", reply.get("topologyVersion")) : undefined;
}
