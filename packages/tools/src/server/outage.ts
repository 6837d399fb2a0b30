// Sitting out a failover or a restart.
import { setTimeout as sleep } from "node:timers/promises";
import { Code, SherdError } from "@sherd/document";

const PATIENCE_MS = 120_000;
const PAUSE_MS = 200;

const PASSING_CODES: ReadonlySet<number> = new Set([
  Code.HostUnreachable,
  Code.CursorNotFound,
  Code.WriteConcernTimeout,
  Code.NetworkTimeout,
  Code.ShutdownInProgress,
  Code.FailedToSatisfyReadPreference,
  Code.QueryPlanKilled,
  Code.PrimarySteppedDown,
  Code.CursorKilled,
  Code.ExceededTimeLimit,
  Code.TemporarilyUnavailable,
  Code.SocketException,
  Code.NotWritablePrimary,
  Code.InterruptedAtShutdown,
  Code.InterruptedDueToReplStateChange,
  Code.StaleConfig,
  Code.NotPrimaryNoSecondaryOk,
  Code.NotPrimaryOrSecondary,
]);

/** Whether the same command may work in a moment. */
export function isPassing(code: number): boolean {
  return PASSING_CODES.has(code);
}

/** A run of failures with no progress between them. */
export class Outage {
  #giveUpAt: number | undefined;

  /** Pauses before another attempt, or throws the error if none is worth making. */
  async sitOut(error: unknown): Promise<void> {
    this.#giveUpAt ??= Date.now() + PATIENCE_MS;
    if (!(error instanceof SherdError && isPassing(error.code)) || Date.now() > this.#giveUpAt) throw error;
    await sleep(PAUSE_MS);
  }

  end(): void {
    this.#giveUpAt = undefined;
  }
}

/** For work that has the same effect however often it runs. */
export async function retrying<T>(work: () => Promise<T>): Promise<T> {
  for (const outage = new Outage(); ; ) {
    try {
      return await work();
    } catch (error) {
      await outage.sitOut(error);
    }
  }
}
