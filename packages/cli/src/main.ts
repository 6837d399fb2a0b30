#!/usr/bin/env node
import { Command } from "commander";
import { addClusterCommand, addStartCommand } from "./cluster/command.ts";
import { addNodeCommands, addRecoverCommand } from "./nodes/commands.ts";
import { exitWithError } from "./program/exit.ts";
import { addSettingsFlag, completeArguments } from "./program/flag-sources.ts";
import { VERSION } from "./program/installation.ts";
import {
  addBackupCommands,
  addBenchCommand,
  addExportCommand,
  addImportCommand,
  addMigrateCommand,
  addStatusCommand,
} from "./tool-commands.ts";

// Each command loads its code when it runs, so that none pays for another's start.
const program = new Command("sherd")
  .description("A sharded, replicated document database that speaks MongoDB's protocol and HTTP/2.")
  .version(VERSION)
  .showHelpAfterError("Add --help to see the options.");

addStartCommand(program);
addClusterCommand(program);
addNodeCommands(program);
addRecoverCommand(program);
addStatusCommand(program);
addImportCommand(program);
addExportCommand(program);
addBackupCommands(program);
addMigrateCommand(program);
addBenchCommand(program);
for (const command of program.commands) addSettingsFlag(command);

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => error.code === "EPIPE" || exitWithError(error));
completeArguments(program, process.argv.slice(2), process.env)
  .then((words) => program.parseAsync(words, { from: "user" }))
  .catch(exitWithError);
