// A scratch PostgreSQL on loopback. Its durability settings are the defaults: fsync and synchronous commit.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { listen, withDeadline } from "@sherd/transport";

export interface PostgresServer {
  readonly port: number;
  readonly version: string;
  stop(): Promise<void>;
}

const DEBIAN_VERSIONS = "/usr/lib/postgresql";
const START_TIMEOUT_MS = 60_000;

function findPrograms(): string {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS).sort().reverse() : [];
  const folders = [
    ...versions.map((each) => join(DEBIAN_VERSIONS, each, "bin")),
    ...(process.env.PATH ?? "").split(delimiter),
  ];
  const found = folders.find((folder) => existsSync(join(folder, "initdb")) && existsSync(join(folder, "postgres")));
  if (found === undefined) throw new Error("PostgreSQL is not installed. On Debian: apt-get install postgresql");
  return found;
}

/** PostgreSQL refuses to run as root. */
function account(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "postgres"])));
  return { uid, gid };
}

export async function startPostgres(cacheMb: number): Promise<PostgresServer> {
  const [programs, owner] = [findPrograms(), account()];
  const dir = mkdtempSync(join(tmpdir(), "sherd-bench-postgres-"));
  if (owner) chownSync(dir, owner.uid, owner.gid);
  const options = { ...owner, cwd: dir };
  execFileSync(
    join(programs, "initdb"),
    ["-D", dir, "-U", "bench", "-A", "trust", "-E", "UTF8", "--locale=C"],
    options,
  );
  const probe = createServer();
  const port = await listen(probe, "127.0.0.1", 0);
  await new Promise((resolve) => probe.close(resolve));
  // Beyond the cache, these only help it: fewer checkpoints, room for its hash tables, costs that fit an SSD.
  const settings = [
    `port=${port}`,
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    `shared_buffers=${cacheMb}MB`,
  ];
  settings.push("max_wal_size=8GB", "work_mem=100MB", "random_page_cost=1.1", "jit=off");
  const child = spawn(join(programs, "postgres"), ["-D", dir, ...settings.flatMap((each) => ["-c", each])], {
    ...options,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const ended = once(child, "close");
  process.once("exit", () => child.kill("SIGQUIT"));
  const ready = new Promise<void>((resolve, reject) => {
    createInterface({ input: child.stderr }).on("line", (line) => {
      if (line.includes("ready to accept connections")) resolve();
      else if (/FATAL|PANIC/.test(line)) reject(new Error(line));
    });
  });
  await withDeadline(ready, Date.now() + START_TIMEOUT_MS, "PostgreSQL to start");
  return {
    port,
    version: execFileSync(join(programs, "postgres"), ["--version"], { encoding: "utf8" }).trim(),
    async stop() {
      child.kill("SIGQUIT");
      await ended;
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
