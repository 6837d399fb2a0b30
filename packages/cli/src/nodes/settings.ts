// The flags that the commands which start nodes have in common.
import { DEFAULT_USER_RATION } from "@sherd/protocol";
import { type Command, Option } from "commander";
import { portNumber, wholeNumber } from "../program/flags.ts";

const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface NodeSettings {
  readonly host: string;
  readonly advertise?: string;
  readonly insecure?: boolean;
  readonly keyFile?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsCa?: string;
  readonly logLevel: LogLevel;
  readonly probePort?: number;
  readonly json?: boolean;
}

export interface FrontSettings {
  readonly port: number;
  readonly httpPort: number;
  readonly auth?: boolean;
  readonly slowMs: number;
  readonly redactSlowLog?: boolean;
  readonly auditLog?: string;
  readonly maxUserConnections?: number;
  readonly maxUserCursors?: number;
  readonly enableTestCommands?: boolean;
}

export interface ShardSettings {
  readonly cacheMb: number;
  readonly historyMinutes?: number;
  readonly historyMb?: number;
}

export interface ConfigSettings {
  readonly chunkSizeMb?: number;
  readonly catalog?: string;
}

export const DEFAULT_DIR = "sherd-data";
export const DEFAULT_CACHE_MB = 256;
export const DEFAULT_SLOW_MS = 1000;

export function addNodeFlags(command: Command, logLevel: LogLevel): void {
  command
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--advertise <host>", "the name by which others reach this machine, if not --host")
    .option("--insecure", "listen beyond loopback although anyone who connects may do anything")
    .option("--tls-cert <file>", "speak TLS only, with this certificate (PEM)")
    .option("--tls-key <file>", "the certificate's private key (PEM)")
    .option("--tls-ca <file>", "the authority that signed the nodes' certificates (PEM)")
    .addOption(new Option("--log-level <level>", "what to log to standard error").choices(LOG_LEVELS).default(logLevel))
    .option("--probe-port <port>", "answer GET /live and /ready on this port, in plain HTTP", portNumber)
    .option("--json", "print one line of JSON when ready");
}

export function addFrontFlags(command: Command): void {
  command
    .option("--port <port>", "the port for MongoDB's drivers; 0 picks a free one", portNumber, 27_017)
    .option("--http-port <port>", "the port of the HTTP API; 0 picks a free one", portNumber, 8017)
    .option("--slow-ms <milliseconds>", "log commands that take this long", wholeNumber(0, 2 ** 31), DEFAULT_SLOW_MS)
    .option("--enable-test-commands", "let clients make commands fail with configureFailPoint; for tests only")
    .option("--redact-slow-log", "log slow commands with types in place of their values")
    .option("--audit-log <file>", "append logins and changes to users, roles and definitions to this file")
    .option(
      "--max-user-connections <count>",
      "the most that one user may have on a router",
      wholeNumber(1, 20_000),
      DEFAULT_USER_RATION,
    )
    .option(
      "--max-user-cursors <count>",
      "the most that one user may have open on a router",
      wholeNumber(1, 10_000),
      DEFAULT_USER_RATION,
    )
    .option("--auth", "make clients log in; the first user comes from SHERD_ROOT_USER and SHERD_ROOT_PASSWORD");
}

export function addShardFlags(command: Command): void {
  command.option("--cache-mb <megabytes>", "each shard member's read cache", wholeNumber(8, 2 ** 20), DEFAULT_CACHE_MB);
  command
    .option("--history-minutes <minutes>", "how far back each shard keeps its changes (60)", wholeNumber(0, 2 ** 20))
    .option(
      "--history-mb <megabytes>",
      "the most disk that a shard member gives to them (1024)",
      wholeNumber(0, 2 ** 24),
    );
}

export function addConfigFlags(command: Command): void {
  command
    .option(
      "--chunk-size-mb <megabytes>",
      "the size at which a chunk splits (64 in a new cluster)",
      wholeNumber(1, 1024),
    )
    .option("--catalog <url>", "keep the catalog in etcd: etcd://HOST:PORT[,HOST:PORT…][/PREFIX]");
}
