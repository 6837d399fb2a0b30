import type { Command } from "../../execution/operations/command.ts";
import { COLL_MOD } from "./coll-mod.ts";
import { CONVERT_TO_CAPPED_COMMAND } from "./convert-to-capped.ts";
import { CREATE } from "./create.ts";
import { DROP, DROP_DATABASE_COMMAND } from "./drop.ts";
import { CREATE_INDEXES_COMMAND, DROP_INDEXES_COMMAND, LIST_INDEXES } from "./index-commands.ts";
import { LIST_COLLECTIONS } from "./list-collections.ts";
import { LIST_DATABASES } from "./list-databases.ts";
import { RENAME } from "./rename-collection.ts";
import { ADD_SHARD_COMMAND, LIST_SHARDS } from "./shards.ts";
import { COLL_STATS, DB_STATS } from "./statistics.ts";
import { VALIDATE } from "./validate.ts";

export const DEFINITION_COMMANDS: readonly Command[] = [
  CREATE,
  DROP,
  DROP_DATABASE_COMMAND,
  RENAME,
  COLL_MOD,
  CONVERT_TO_CAPPED_COMMAND,
  CREATE_INDEXES_COMMAND,
  DROP_INDEXES_COMMAND,
  LIST_INDEXES,
  LIST_COLLECTIONS,
  LIST_DATABASES,
  COLL_STATS,
  DB_STATS,
  VALIDATE,
  ADD_SHARD_COMMAND,
  LIST_SHARDS,
];
