#!/usr/bin/env node
import { Command } from "commander";
import { addBackupCommands } from "./backup/command.ts";
import { addBenchCommand } from "./bench/command.ts";
import { addClusterCommand } from "./cluster/command.ts";
import { exitWithError } from "./exit.ts";
import { addExportCommand } from "./export/command.ts";
import { addImportCommand } from "./import/command.ts";
import { VERSION } from "./installation.ts";
import { addNodeCommands, addStartCommand } from "./nodes/commands.ts";
import { addStatusCommand } from "./status/command.ts";

// Each command loads its code when it runs, so that none pays for another's start.
const program = new Command("sherd")
  .description("A sharded, replicated document database that speaks MongoDB's protocol and HTTP/2.")
  .version(VERSION)
  .showHelpAfterError("Add --help to see the options.");

addStartCommand(program);
addClusterCommand(program);
addNodeCommands(program);
addStatusCommand(program);
addImportCommand(program);
addExportCommand(program);
addBackupCommands(program);
addBenchCommand(program);

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => error.code === "EPIPE" || exitWithError(error));
program.parseAsync().catch(exitWithError);
