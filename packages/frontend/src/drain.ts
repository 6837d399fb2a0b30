// How a router stops without failing its clients' commands.
//
// 1. Both ports stop listening. Every `hello` fails with `ShutdownInProgress`, the waiting ones at once, so drivers
//    choose other routers and hang up their monitors. HTTP/2 clients get GOAWAY, HTTP/1.1 ones `Connection: close`.
// 2. Commands are served as before: those that run, and those from clients that have not heard yet.
// 3. The router stops once it has been quiet for a moment, or at the time limit. What still runs then is killed.
import type { Router } from "@sherd/router";
import type { Front } from "./sockets/front.ts";
import type { WireFront } from "./wire/wire-front.ts";

/** Longer than the 10 s between two checks of a driver that polls. */
const DRAIN_LIMIT_MS = 15_000;
/** For a command that was sent just before its client heard. */
const QUIET_MS = 50;
/** For while a driver has yet to hear, or a cursor or a transaction may go on. */
const LONG_QUIET_MS = 1000;
const POLL_MS = 10;

function commandsServed({ activity }: Router): number {
  return [...activity.commands].reduce((sum, [name, { total }]) => (name === "hello" ? sum : sum + total), 0);
}

export async function drain(router: Router, wire: WireFront, http: Front): Promise<void> {
  const { clock, operations, cursors } = router;
  router.topology.drain();
  wire.drain();
  http.drain();
  const startMs = clock.monotonicMs();
  let [activeMs, served] = [startMs, commandsServed(router)];
  for (let nowMs = startMs; nowMs - startMs < DRAIN_LIMIT_MS; nowMs = clock.monotonicMs()) {
    const isBusy = operations.size > 0 || wire.isBusy || http.isBusy;
    if (!isBusy && router.connectionCount === 0) return;
    if (isBusy || served !== commandsServed(router)) [activeMs, served] = [nowMs, commandsServed(router)];
    if (
      nowMs - activeMs >=
      (wire.isMonitored() || cursors.size + router.transactions.open.size > 0 ? LONG_QUIET_MS : QUIET_MS)
    )
      return;
    await clock.sleep(POLL_MS);
  }
  router.log.warn({ operations: operations.size }, "stopping although clients are still active");
}
