import { DEFINITION_COMMANDS } from "../definitions/commands.ts";
import { HANDSHAKE_COMMANDS } from "../handshake/commands.ts";
import { SESSION_COMMANDS } from "../handshake/sessions.ts";
import { MEMBERSHIP_COMMANDS } from "../membership/commands.ts";
import { READ_COMMANDS } from "../reads/commands.ts";
import { SHARDING_COMMANDS } from "../sharding/commands.ts";
import { WRITE_COMMANDS } from "../writes/commands.ts";
import type { Command } from "./command.ts";

let table: ReadonlyMap<string, Command> | undefined;

/** Every command by its name and aliases. It is built on first use, because some commands run others. */
export function commandTable(): ReadonlyMap<string, Command> {
  table ??= new Map(
    [
      HANDSHAKE_COMMANDS,
      SESSION_COMMANDS,
      READ_COMMANDS,
      WRITE_COMMANDS,
      DEFINITION_COMMANDS,
      SHARDING_COMMANDS,
      MEMBERSHIP_COMMANDS,
    ]
      .flat()
      .flatMap((command) => [command.name, ...(command.aliases ?? [])].map((name) => [name, command] as const)),
  );
  return table;
}
