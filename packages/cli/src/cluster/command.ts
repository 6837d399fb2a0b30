import { counted } from "@sherd/tools";
import { type Command, Option } from "commander";
import { clientGreeting, runUntilStopped, type Service } from "../nodes/lifetime.ts";
import { addConfigFlags, addFrontFlags, addNodeFlags, addShardFlags, DEFAULT_DIR } from "../nodes/settings.ts";
import { wholeNumber } from "../program/flags.ts";
import type { ClusterSettings } from "./supervisor.ts";
import { MAX_SET_MEMBERS, readTopology } from "./topology.ts";

interface ClusterFlags extends Omit<ClusterSettings, "topology" | "onLog"> {
  readonly file?: string;
}

async function startSupervisor(flags: ClusterFlags, stopping: AbortSignal): Promise<Service> {
  const { Supervisor } = await import("./supervisor.ts");
  const onLog = (line: string): void => void process.stderr.write(`${line}\n`);
  const supervisor = new Supervisor({
    ...flags,
    topology: flags.file === undefined ? undefined : readTopology(flags.file),
    onLog,
  });
  stopping.addEventListener("abort", () => void supervisor.stop());
  await supervisor.start();
  const routers = supervisor.entrances;
  const [{ uri, http }] = routers;
  const shards = new Set(supervisor.members.map(({ description }) => description.set)).size - 1;
  const processes = supervisor.members.length + routers.length;
  const headline = `Sherd is ready: ${counted(shards, "shard")}, ${processes} processes, data in ${flags.dir}.`;
  const others = routers.slice(1).map((router) => `\nAnother router: ${router.uri} and ${router.http}`);
  return {
    ready: { uri, http, routers },
    greeting: clientGreeting(headline + others.join(""), uri, http),
    reload: () => supervisor.reload(),
    stop: () => supervisor.stop(),
  };
}

export function addStartCommand(program: Command): void {
  const command = program
    .command("start")
    .summary("run a whole database in one process")
    .description("Run a router, the config service and one shard in one process. A folder that has data is resumed.")
    .option("--dir <folder>", "where the data is kept", DEFAULT_DIR)
    .action((settings) =>
      runUntilStopped(settings, async () => (await import("./one-process.ts")).startOneProcess(settings)),
    );
  addFrontFlags(command);
  addShardFlags(command);
  addConfigFlags(command);
  addNodeFlags(command, "warn");
}

export function addClusterCommand(program: Command): void {
  const command = program
    .command("cluster")
    .summary("run a cluster on this machine, each node a process")
    .description(
      "Run shards, the config service and a router as child processes. A dead one is restarted a second later. " +
        "A folder that has data is resumed, and gains the shards and members that it lacks.",
    )
    .option("--shards <count>", "how many shards (2 in a new folder)", wholeNumber(1, 100))
    .option("--replicas <count>", "members of each set: 1, 3 or 5 (1 in a new folder)", wholeNumber(1, MAX_SET_MEMBERS))
    .addOption(
      new Option("--file <topology.json>", "every node, with its tags and priority").conflicts(["shards", "replicas"]),
    )
    .option("--key-file <file>", "the secret that nodes prove to each other (with --auth: cluster.key in the folder)")
    .option("--dir <folder>", "where the data is kept", DEFAULT_DIR)
    .action((flags: ClusterFlags) => runUntilStopped(flags, (stopping) => startSupervisor(flags, stopping)));
  addFrontFlags(command);
  addShardFlags(command);
  addConfigFlags(command);
  addNodeFlags(command, "warn");
}
