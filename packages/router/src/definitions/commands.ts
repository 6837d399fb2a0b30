import type { Command } from "../commands/command.ts";

export const DEFINITION_COMMANDS: readonly Command[] = [];
