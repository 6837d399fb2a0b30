// Scratch deployments of real MongoDB on loopback, for the tests and benchmarks that compare Sherd with it.

import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { freePorts } from "./free-ports.ts";

export interface MongodbOptions {
  /** The number of shards behind a mongos. Without it, the deployment is a replica set of one member. */
  readonly shards?: number;
  /** The members of each set; 1 if left out. More than one need shards. */
  readonly replicas?: number;
  /** The cache of each `mongod`. MongoDB takes no less than 256. */
  readonly cacheMb?: number;
  /** Only without shards: the set needs a login, and has this user with the role `root`. */
  readonly auth?: { readonly user: string; readonly password: string };
}

export interface Mongodb {
  readonly uri: string;
  readonly pids: readonly number[];
  /** Ends the processes and removes their data. */
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 180_000;
/** The id of "Waiting for connections" in MongoDB's log. */
const LISTENING = '"id":23016,';

/** The path of `mongod`, `mongodump` or the like: in the folder that SHERD_MONGODB_BIN names, or else on the PATH. */
export function mongodbProgram(name: string): string {
  const folders = (process.env.SHERD_MONGODB_BIN ?? process.env.PATH ?? "").split(delimiter);
  const found = folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
  if (found !== undefined) return found;
  throw new Error(
    `${name} was not found. Run "micromamba create -p DIR -c conda-forge mongodb mongo-tools pymongo", ` +
      "and set SHERD_MONGODB_BIN to DIR/bin.",
  );
}

async function withClient(port: number, use: (client: MongoClient) => Promise<void>): Promise<void> {
  const client = new MongoClient(`mongodb://127.0.0.1:${port}/?directConnection=true`);
  await use(client).finally(() => client.close());
}

class Processes {
  readonly children: ChildProcess[] = [];
  private readonly dir = mkdtempSync(join(tmpdir(), "sherd-mongodb-"));
  private readonly deadline = Date.now() + START_TIMEOUT_MS;
  private readonly killAll = () => this.children.filter((child) => child.kill("SIGKILL"));

  constructor(private readonly cacheMb: number) {
    process.once("exit", this.killAll);
  }

  /** Resolves once the program takes connections. */
  run(program: string, port: number, args: string[]): Promise<void> {
    const everywhere = [`--port=${port}`, "--bind_ip=127.0.0.1", "--nounixsocket"];
    everywhere.push("--setParameter=diagnosticDataCollectionEnabled=false");
    const child = spawn(mongodbProgram(program), [...everywhere, ...args], { stdio: ["ignore", "pipe", "inherit"] });
    this.children.push(child);
    let lastError = "";
    return new Promise((resolve, reject) => {
      createInterface({ input: child.stdout }).on("line", (line) => {
        if (line.includes(LISTENING)) resolve();
        else if (/"s":"[EF]"/.test(line)) lastError = line;
      });
      child.once("error", reject).once("close", () => reject(new Error(`${program} ended. ${lastError}`)));
      setTimeout(() => reject(new Error(`${program} did not start in time.`)), this.deadline - Date.now()).unref();
    });
  }

  /** The flag that makes a set need a login. */
  keyFileFlag(): string {
    const path = join(this.dir, "key");
    writeFileSync(path, randomBytes(24).toString("base64"), { mode: 0o600 });
    return `--keyFile=${path}`;
  }

  /** Starts a replica set with its first member as primary, and gives its address as `addShard` takes it. */
  async runSet(
    name: string,
    ports: readonly number[],
    role?: "configsvr" | "shardsvr",
    more: string[] = [],
  ): Promise<string> {
    const runMember = (port: number): Promise<void> => {
      const data = join(this.dir, String(port));
      mkdirSync(data);
      const args = [`--replSet=${name}`, `--dbpath=${data}`, `--wiredTigerCacheSizeGB=${this.cacheMb / 1024}`];
      return this.run("mongod", port, [...args, ...(role ? [`--${role}`] : []), ...more]);
    };
    await Promise.all(ports.map(runMember));
    const members = ports.map((port, _id) => ({ _id, host: `127.0.0.1:${port}`, priority: _id === 0 ? 1 : 0 }));
    await withClient(ports[0], async (client) => {
      const admin = client.db("admin");
      await admin.command({ replSetInitiate: { _id: name, configsvr: role === "configsvr", members } });
      while (!(await admin.command({ hello: 1 })).isWritablePrimary) {
        if (Date.now() > this.deadline) throw new Error(`MongoDB's set ${name} elected no primary in time.`);
        await sleep(50);
      }
    });
    return `${name}/${members.map(({ host }) => host)}`;
  }

  async stop(): Promise<void> {
    process.off("exit", this.killAll);
    await Promise.all(this.killAll().map((child) => once(child, "exit")));
    rmSync(this.dir, { recursive: true, force: true });
  }
}

/** Shards are named as Sherd names its own: shard0000, shard0001. */
export async function startMongodb({
  shards = 0,
  replicas = 1,
  cacheMb = 256,
  auth,
}: MongodbOptions = {}): Promise<Mongodb> {
  const processes = new Processes(cacheMb);
  try {
    const [port, ...others] = await freePorts(1 + (shards + 1) * replicas);
    if (shards === 0) {
      await processes.runSet("set", [port], undefined, auth && [processes.keyFileFlag()]);
      const createUser = auth && { createUser: auth.user, pwd: auth.password, roles: ["root"] };
      if (createUser) await withClient(port, async (client) => void (await client.db("admin").command(createUser)));
    } else {
      const names = Array.from({ length: shards }, (_, at) => `shard${String(at).padStart(4, "0")}`);
      const [config, ...sets] = await Promise.all([
        processes.runSet("config", others.splice(0, replicas), "configsvr"),
        ...names.map((name) => processes.runSet(name, others.splice(0, replicas), "shardsvr")),
      ]);
      await processes.run("mongos", port, [`--configdb=${config}`]);
      await withClient(port, async (client) => {
        for (const addShard of sets) await client.db("admin").command({ addShard });
      });
    }
    const pids = processes.children.map((child) => child.pid as number);
    return { uri: `mongodb://127.0.0.1:${port}/`, pids, stop: () => processes.stop() };
  } catch (error) {
    await processes.stop();
    throw error;
  }
}
