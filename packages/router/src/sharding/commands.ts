import type { Command } from "../commands/command.ts";

export const SHARDING_COMMANDS: readonly Command[] = [];
