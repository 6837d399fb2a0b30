import type { Command } from "../commands/command.ts";

export const WRITE_COMMANDS: readonly Command[] = [];
