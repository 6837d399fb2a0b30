import type { Logger } from "@sherd/protocol";
import { destination, pino, stdTimeFunctions } from "pino";
import type { LogLevel } from "./settings.ts";

/** Lines of JSON on standard error, written at once so that a crash loses none. */
export function createLog(node: string, level: LogLevel): Logger {
  const formatters = { level: (name: string) => ({ level: name }) };
  const options = { level, base: { node, pid: process.pid }, timestamp: stdTimeFunctions.isoTime, formatters };
  return pino(options, destination({ dest: 2, sync: true }));
}
