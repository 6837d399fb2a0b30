import type { Command } from "../commands/command.ts";

export const MEMBERSHIP_COMMANDS: readonly Command[] = [];
