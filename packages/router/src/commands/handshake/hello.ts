// `hello`: a connection's first command, and the one with which drivers watch a router.
import {
  BsonDate,
  Doc,
  equals,
  type FieldValues,
  field,
  MAX_DOCUMENT_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_WRITE_BATCH,
  ObjectId,
  SherdError,
} from "@sherd/document";
import { MECHANISM } from "../../execution/access/verifier.ts";
import { WIRE_VERSION } from "../../execution/catalog/compatible-version.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { SESSION_TIMEOUT_MINUTES } from "../../execution/operations/writing-sessions.ts";

const MAX_CLIENT_METADATA_BYTES = 1024;
const COMPRESSOR = "zlib";
/** Keeps a stream of replies from taking the router's whole thread. */
const LEAST_WAIT_MS = 10;

const FIELDS = {
  client: field.document,
  helloOk: field.flag,
  saslSupportedMechs: field.any,
  compression: field.array,
  loadBalanced: field.flag,
  topologyVersion: field.nested({
    processId: field.ofType("an ObjectId", (given) => given instanceof ObjectId).required(),
    counter: field.integer.required(),
  }),
  maxAwaitTimeMS: field.count(0),
};
type Hello = Operation<FieldValues<typeof FIELDS>>;

/** A monitor that names the version that it knows is answered once that changes, or after `maxAwaitTimeMS`. */
function awaitChange({ args, router, connection, deadline, startedAt }: Hello): Promise<void> | undefined {
  const [{ topologyVersion: known, maxAwaitTimeMS }, { topology }] = [args, router];
  if ((known === undefined) !== (maxAwaitTimeMS === undefined))
    throw new SherdError(51760, "hello takes both topologyVersion and maxAwaitTimeMS, or neither");
  if (known === undefined || !equals(known.processId, topology.processId)) return undefined;
  if (known.counter > topology.counter)
    throw new SherdError(51761, "topologyVersion.counter is ahead of this router's");
  if (topology.isDraining) return undefined;
  return topology.nextChange(connection, Math.min(Math.max(maxAwaitTimeMS ?? 0, LEAST_WAIT_MS), deadline - startedAt));
}

function hello({ args, body, connection, router: { topology, cursors } }: Hello): Doc {
  if (topology.isDraining) throw topology.shutdownError();
  const { client } = args;
  if (client !== undefined && client.sizeBytes <= MAX_CLIENT_METADATA_BYTES) connection.client ??= client.detach();
  if (args.loadBalanced && !connection.isLoadBalanced) {
    connection.isLoadBalanced = true;
    connection.watch({ onDisconnect: () => cursors.removeWhere(({ pinnedTo }) => pinnedTo === connection) });
  }
  return Doc.of({
    [body.names[0] === "hello" ? "isWritablePrimary" : "ismaster"]: true,
    helloOk: args.helloOk || undefined,
    msg: "isdbgrid",
    topologyVersion: topology.version,
    serviceId: connection.isLoadBalanced ? topology.processId : undefined,
    maxBsonObjectSize: MAX_DOCUMENT_BYTES,
    maxMessageSizeBytes: MAX_MESSAGE_BYTES,
    maxWriteBatchSize: MAX_WRITE_BATCH,
    localTime: BsonDate.of(Date.now()),
    logicalSessionTimeoutMinutes: SESSION_TIMEOUT_MINUTES,
    connectionId: connection.id,
    minWireVersion: 0,
    maxWireVersion: WIRE_VERSION,
    compression: args.compression?.includes(COMPRESSOR) ? [COMPRESSOR] : undefined,
    saslSupportedMechs: args.saslSupportedMechs === undefined ? undefined : [MECHANISM],
  });
}

export const HELLO = defineCommand({
  name: "hello",
  aliases: ["isMaster", "ismaster"],
  access: "public",
  fields: FIELDS,
  takesOtherFields: true,
  stable: true,
  wait: awaitChange,
  run: hello,
});
