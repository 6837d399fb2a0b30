import type { Doc } from "@sherd/document";
import { type CatalogChange, EVENTS, putRow } from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";

const KEPT_EVENTS = 512;

const counterOf = perLease(({ view }) => ({
  last: Math.max(-1, ...[...view.rows(EVENTS).values()].map(({ sequence }) => sequence)),
}));

/** An entry of `config.changelog`, to be committed with what it tells of. */
export function eventRow(coordinator: Coordinator, what: string, namespace: string, details: Doc): CatalogChange {
  const sequence = ++counterOf(coordinator).last;
  return putRow(EVENTS, String(sequence % KEPT_EVENTS), {
    sequence,
    timeMs: coordinator.clock.now(),
    what,
    namespace,
    details,
  });
}
