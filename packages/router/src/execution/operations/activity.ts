import type { Doc } from "@sherd/document";
import { COLLECTION_COMMANDS, CollectionLatencies, type Kind } from "./collection-latencies.ts";
import type { Command } from "./command.ts";
import { CommandCounts } from "./command-counts.ts";
import type { Operation } from "./operation.ts";
import { RecentCommands } from "./recent-commands.ts";
import type { SlowLog } from "./slow-log.ts";

interface Row {
  readonly counts: CommandCounts;
  /** Set for a command that works on one collection. */
  readonly kind: Kind | undefined;
}

/** What a router has run. */
export class Activity {
  /** By the names of the command table and `unknown`, so that no caller can make it grow. */
  readonly commands = new Map<string, CommandCounts>();
  readonly collections = new CollectionLatencies();
  readonly recent = new RecentCommands();
  readonly slowLog: SlowLog;
  readonly #rows = new Map<string, Row>();
  readonly #table: ReadonlyMap<string, Command>;

  constructor(table: ReadonlyMap<string, Command>, slowLog: SlowLog) {
    this.#table = table;
    this.slowLog = slowLog;
  }

  /** `startMs` is a `performance.now()`. A command that was refused has no `operation`, one that failed no `result`. */
  record(body: Doc, operation: Operation | undefined, startMs: number, result?: Doc): void {
    const elapsedMs = performance.now() - startMs;
    const name = (operation?.command ?? this.#table.get(body.names[0]))?.name ?? "unknown";
    const { counts, kind } = this.#rows.get(name) ?? this.#addRow(name);
    counts.add(body, result, elapsedMs);
    if (operation !== undefined && result !== undefined) {
      if (kind !== undefined) this.collections.add(operation, kind, elapsedMs);
      this.recent.add(operation);
    }
    if (elapsedMs >= this.slowLog.thresholdMs && operation !== undefined)
      this.slowLog.add(operation, elapsedMs, result !== undefined);
  }

  #addRow(name: string): Row {
    const row = { counts: new CommandCounts(name), kind: COLLECTION_COMMANDS.get(name) };
    this.commands.set(name, row.counts);
    this.#rows.set(name, row);
    return row;
  }
}
