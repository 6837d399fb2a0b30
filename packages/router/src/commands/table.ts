import type { Command } from "../execution/operations/command.ts";
import { withWriteConcern } from "../execution/operations/confirm-members.ts";
import { DEFINITION_COMMANDS } from "./definitions/commands.ts";
import { HANDSHAKE_COMMANDS } from "./handshake/commands.ts";
import { SESSION_COMMANDS } from "./handshake/sessions.ts";
import { MEMBERSHIP_COMMANDS } from "./membership/commands.ts";
import { CONFIGURE_FAIL_POINT } from "./monitoring/configure-fail-point.ts";
import { CURRENT_OP } from "./monitoring/current-operations.ts";
import { KILL_COMMANDS } from "./monitoring/kill-commands.ts";
import { LINK_COMMANDS } from "./monitoring/links.ts";
import { STATUS_COMMANDS } from "./monitoring/server-status.ts";
import { SETTINGS_COMMANDS } from "./monitoring/settings.ts";
import { SLOW_QUERIES } from "./monitoring/slow-queries.ts";
import { READ_COMMANDS } from "./reads/commands.ts";
import { FILE_MD5 } from "./reads/file-md5.ts";
import { SHARDING_COMMANDS } from "./sharding/commands.ts";
import { SPLIT_VECTOR } from "./sharding/split-vector.ts";
import { MERGE_ACCOUNTS } from "./users/merge-accounts.ts";
import { ROLE_COMMANDS } from "./users/role-commands.ts";
import { LOGIN_COMMANDS } from "./users/scram.ts";
import { USER_COMMANDS } from "./users/user-commands.ts";
import { USER_TRANSFER_COMMANDS } from "./users/user-transfer.ts";
import { WRITE_COMMANDS } from "./writes/commands.ts";
import { TRANSACTION_COMMANDS } from "./writes/end-transaction.ts";

/** Every command by its name and aliases. */
export const COMMAND_TABLE: ReadonlyMap<string, Command> = new Map(
  [
    HANDSHAKE_COMMANDS,
    SESSION_COMMANDS,
    LOGIN_COMMANDS,
    USER_COMMANDS.map(withWriteConcern),
    ROLE_COMMANDS.map(withWriteConcern),
    USER_TRANSFER_COMMANDS,
    CURRENT_OP,
    CONFIGURE_FAIL_POINT,
    SLOW_QUERIES,
    KILL_COMMANDS,
    STATUS_COMMANDS,
    SETTINGS_COMMANDS,
    LINK_COMMANDS,
    FILE_MD5,
    SPLIT_VECTOR,
    withWriteConcern(MERGE_ACCOUNTS),
    READ_COMMANDS,
    WRITE_COMMANDS,
    TRANSACTION_COMMANDS,
    DEFINITION_COMMANDS.map(withWriteConcern),
    SHARDING_COMMANDS.map(withWriteConcern),
    MEMBERSHIP_COMMANDS,
  ]
    .flat()
    .flatMap((command) => [command.name, ...(command.aliases ?? [])].map((name) => [name, command] as const)),
);
