import type { Command } from "@sherd/router";
import type { Exchange } from "./exchange.ts";

/** A row of the route table. */
export interface Route {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** A segment in braces matches any text, and becomes one of `Exchange.segments`. */
  readonly path: string;
  /** What the caller needs on `{db}`, or on the cluster. Each command that the route runs is checked as well. */
  readonly access: Command["access"];
  /** Its query parameters. Others are refused. */
  readonly parameters?: readonly string[];
  /** The headers of its own that it honours. A write is refused if it has an `If-Match` that would be ignored. */
  readonly headers?: readonly ("If-Match" | "If-None-Match" | "Idempotency-Key" | "Last-Event-ID")[];
  handle(exchange: Exchange): void | Promise<void>;
}
