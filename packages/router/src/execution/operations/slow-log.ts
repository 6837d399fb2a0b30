import { Doc, formatJson, typeName, type Value } from "@sherd/document";
import type { Logger } from "@sherd/protocol";
import type { Operation } from "./operation.ts";
import { ROUTINE_FIELDS, shownCommand, shownNamespace } from "./shown-command.ts";
import { SlowShapes } from "./slow-shapes.ts";

const MAX_LINES_PER_SECOND = 10;
const MAX_TEXT_LENGTH = 2000;

function shortened(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH).toWellFormed()}…` : text;
}

/** Keeps the names of fields and operators, and puts a type in place of each value. */
function withoutValues(value: Value): Value {
  if (value instanceof Doc) return Doc.fromFields(value.names, value.values.map(withoutValues));
  return Array.isArray(value) ? value.map(withoutValues) : `?${typeName(value)}`;
}

/** Logs slow commands. When everything is slow, the log must not make it worse, so most are only counted. */
export class SlowLog {
  readonly thresholdMs: number;
  total = 0;
  readonly shapes = new SlowShapes();
  readonly #log: Logger;
  readonly #redacts: boolean;
  #secondEndsMs = 0;
  #linesLeft = 0;
  #skipped = 0;

  constructor(log: Logger, thresholdMs: number, redacts: boolean) {
    this.#redacts = redacts;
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
    const request = Doc.fromEntries(fields);
    const line = {
      command: operation.command.name,
      namespace: shortened(shownNamespace(operation)),
      durationMs: Math.round(elapsedMs * 10) / 10,
      ok,
      plan: operation.planSummary,
      shards: operation.shards,
      keysExamined: operation.shards && operation.keysExamined,
      documentsExamined: operation.shards && operation.documentsExamined,
      client: operation.connection.remoteAddress,
      user: operation.connection.user,
      request: shortened(formatJson(this.#redacts ? withoutValues(request) : request)),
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
