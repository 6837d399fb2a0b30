import { Doc } from "@sherd/document";
import { RESHARDINGS } from "@sherd/protocol";
import type { Router } from "../../execution/operations/router.ts";

/** MongoDB's names for the steps, which its users' scripts wait for. */
const STATES = new Map([
  ["cloning", "cloning"],
  ["catchingUp", "applying"],
  ["ready", "applying"],
  ["committed", "committing"],
  ["aborted", "aborting"],
]);

/** The cluster's reshardings, as `currentOp` shows them. */
export function reshardingOperations({ catalog, clock }: Router): Doc[] {
  return Array.from(catalog.view.rows(RESHARDINGS), ([namespace, { command, key, step, copied, total, startedMs }]) => {
    const elapsedSeconds = Math.max(0, clock.now() - startedMs) / 1000;
    const leftSeconds = (elapsedSeconds * Math.max(0, total.bytes - copied.bytes)) / copied.bytes;
    return Doc.of({
      type: "op",
      desc: "ReshardingCoordinator",
      active: true,
      op: "command",
      ns: namespace,
      originatingCommand: Doc.of({ reshardCollection: namespace, key }),
      provenance: command,
      coordinatorState: STATES.get(step) ?? "initializing",
      totalOperationTimeElapsedSecs: BigInt(Math.floor(elapsedSeconds)),
      remainingOperationTimeEstimatedSecs: copied.bytes > 0 ? BigInt(Math.ceil(leftSeconds)) : undefined,
      approxDocumentsToCopy: BigInt(total.documents),
      approxBytesToCopy: BigInt(total.bytes),
      documentsCopied: BigInt(copied.documents),
      bytesCopied: BigInt(copied.bytes),
    });
  });
}
