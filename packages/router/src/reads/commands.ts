import type { Command } from "../commands/command.ts";

export const READ_COMMANDS: readonly Command[] = [];
