import { Doc, formatJson } from "@sherd/document";
import type { Logger } from "@sherd/protocol";
import type { Operation } from "./operation.ts";
import { shownCommand, shownNamespace } from "./shown-command.ts";
import { SlowShapes } from "./slow-shapes.ts";

const MAX_LINES_PER_SECOND = 10;
const MAX_TEXT_LENGTH = 2000;
/** What drivers add to every command. */
const ROUTINE_FIELDS = new Set(["lsid", "txnNumber", "$clusterTime", "$db"]);

function shortened(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH).toWellFormed()}…` : text;
}

/** Logs slow commands. When everything is slow, the log must not make it worse, so most are only counted. */
export class SlowLog {
  readonly thresholdMs: number;
  total = 0;
  readonly shapes = new SlowShapes();
  readonly #log: Logger;
  #secondEndsMs = 0;
  #linesLeft = 0;
  #skipped = 0;

  constructor(log: Logger, thresholdMs: number) {
    this.#log = log;
    this.thresholdMs = thresholdMs;
  }

  add(operation: Operation, elapsedMs: number, ok: boolean): void {
    this.total++;
    this.shapes.add(operation, elapsedMs);
    if (!this.#takeLine(operation.router.clock.monotonicMs())) {
      this.#skipped++;
      return;
    }
    const fields = shownCommand(operation)
      .entries()
      .filter(([name]) => !ROUTINE_FIELDS.has(name));
    const line = {
      command: operation.command.name,
      namespace: shortened(shownNamespace(operation)),
      durationMs: Math.round(elapsedMs * 10) / 10,
      ok,
      plan: operation.planSummary,
      client: operation.connection.remoteAddress,
      user: operation.connection.user,
      request: shortened(formatJson(Doc.fromEntries(fields))),
      skipped: this.#skipped || undefined,
    };
    this.#skipped = 0;
    this.#log.warn(line, "slow operation");
  }

  #takeLine(now: number): boolean {
    if (now >= this.#secondEndsMs) [this.#secondEndsMs, this.#linesLeft] = [now + 1000, MAX_LINES_PER_SECOND];
    return this.#linesLeft-- > 0;
  }
}
