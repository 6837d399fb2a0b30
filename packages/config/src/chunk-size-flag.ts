import { Doc, Double } from "@sherd/document";
import { defineTable, putRow, SETTINGS } from "@sherd/protocol";
import type { Coordinator } from "./coordinator/coordinator.ts";

/** By name: the start-up flags as they were when last stored as settings. */
const FLAGS = defineTable<number>("flag");
const FLAG = "chunkSizeBytes";
const SETTING = "chunksize";

/** Stores the flag only when it has changed, so that a restart or a failover does not undo a user's own setting. */
export async function storeChunkSize(coordinator: Coordinator, sizeBytes: number | undefined): Promise<void> {
  if (sizeBytes === undefined || coordinator.view.get(FLAGS, FLAG) === sizeBytes) return;
  const sizeMb = sizeBytes / 2 ** 20;
  const setting = Doc.of({ _id: SETTING, value: Number.isInteger(sizeMb) ? sizeMb : new Double(sizeMb) });
  await coordinator.commit([putRow(SETTINGS, SETTING, setting), putRow(FLAGS, FLAG, sizeBytes)]);
}
