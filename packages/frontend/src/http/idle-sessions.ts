import type { Http2Session } from "node:http2";
import type { Clock } from "@sherd/runtime";
import { IDLE_TIMEOUT_MS } from "../sockets/front-limits.ts";

/** Closes a session that has had no stream for `IDLE_TIMEOUT_MS`. Pings do not keep it open. */
export function closeWhenIdle(session: Http2Session, clock: Pick<Clock, "after">): void {
  const startTimer = (): (() => void) => clock.after(IDLE_TIMEOUT_MS, () => session.destroy());
  let cancelTimer = startTimer();
  let streams = 0;
  session.on("stream", (stream) => {
    if (streams++ === 0) cancelTimer();
    stream.on("close", () => {
      if (--streams === 0 && !session.destroyed) cancelTimer = startTimer();
    });
  });
  session.on("close", () => cancelTimer());
}
