import { type Command, Option } from "commander";
import { address, member, pair, portNumber, repeated } from "../program/flags.ts";
import { runUntilStopped } from "./lifetime.ts";
import { addConfigFlags, addFrontFlags, addNodeFlags, addShardFlags } from "./settings.ts";

function addLinkFlags(command: Command): void {
  command
    .option("--key-file <file>", "a secret that all nodes of the cluster share, and prove to each other")
    .option("--route <address=via>", "reach the node at ADDRESS by connecting to VIA; may be repeated", repeated(pair));
  addNodeFlags(command, "info");
}

function addMemberFlags(command: Command, port: number): void {
  command
    .requiredOption("--dir <folder>", "where this member keeps its data")
    .option("--port <port>", "the port for other nodes; 0 picks a free one", portNumber, port)
    .option(
      "--member <member>",
      "a founding member of the set, this one included, as HOST:PORT[,priority=N][,TAG=VALUE…]; " +
        "give every member the same list, or none for a set of one",
      repeated(member),
    )
    .addOption(new Option("--join", "wait to be added to a running set").conflicts("member"))
    .option("--address <address>", "the address by which the set knows this member, if a --route leads here");
}

export function addNodeCommands(program: Command): void {
  const config = program
    .command("config")
    .summary("run one member of the config service")
    .description("Run one member of the config service, which keeps the catalog and moves chunks between shards.")
    .action((settings) =>
      runUntilStopped(settings, async () => (await import("./config-node.ts")).startConfigNode(settings)),
    );
  addMemberFlags(config, 27_019);
  addConfigFlags(config);
  addLinkFlags(config);

  const shard = program
    .command("shard")
    .summary("run one member of a shard")
    .description('Run one member of a shard. Then enrol the shard through a router: sh.addShard("NAME/HOST:PORT").')
    .requiredOption("--name <name>", "the shard's name, the same for all its members")
    .action((settings) =>
      runUntilStopped(settings, async () => (await import("./shard-node.ts")).startShardNode(settings)),
    );
  addMemberFlags(shard, 27_018);
  addShardFlags(shard);
  addLinkFlags(shard);

  const router = program
    .command("router")
    .summary("run a router")
    .description("Run a router, which clients connect to. It keeps no data, so run as many as you like.")
    .requiredOption("--config <addresses>", "the config members, as HOST:PORT[,HOST:PORT…]", (text) =>
      text.split(",").map((each) => (each.startsWith("local:") ? each : address(each))),
    )
    .option("--tag <name=value>", "a label that status reports show; may be repeated", repeated(pair))
    .option("--dir <folder>", "where large sorts and groups spill (default: the system's temporary folder)")
    .action((settings) =>
      runUntilStopped(settings, async () => (await import("./router-node.ts")).startRouterNode(settings)),
    );
  addFrontFlags(router);
  addLinkFlags(router);
}

export function addRecoverCommand(program: Command): void {
  program
    .command("recover")
    .summary("make a stopped member the only voter of its set")
    .description(
      "For a set that has lost the disks of a majority, or a lone member whose files are damaged. " +
        "It says what may be lost, and asks before it changes anything.",
    )
    .requiredOption("--dir <folder>", "the member's folder")
    .option("--yes", "do not ask")
    .action(async (settings) => (await import("./recover.ts")).runRecover(settings));
}
