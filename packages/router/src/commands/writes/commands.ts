import type { Doc } from "@sherd/document";
import { CONFIG_COLLECTIONS } from "../../execution/catalog/config-collections.ts";
import { writeConfig } from "../../execution/catalog/config-writes.ts";
import type { Command } from "../../execution/operations/command.ts";
import { runStatements } from "../../execution/writes/run-statements.ts";
import {
  type Parsed,
  parseDelete,
  parseInsert,
  parseUpdate,
  statementList,
} from "../../execution/writes/statements.ts";
import { writeReply } from "../../execution/writes/write-reply.ts";
import { BULK_WRITE_FIELDS, bulkWrite } from "./bulk-write.ts";
import { FIND_AND_MODIFY_FIELDS, findAndModify } from "./find-and-modify.ts";

const WRITE = { access: "write", takesWriteConcern: true, retryable: true, stable: true } as const;

/** A command that holds a list of statements of one kind. */
function listCommand(
  name: string,
  list: string,
  parse: (entry: Doc) => Parsed,
  otherFields: readonly string[],
): Command {
  return {
    name,
    ...WRITE,
    fields: [list, "ordered", "bypassDocumentValidation", ...otherFields],
    run(operation) {
      const { namespace } = operation;
      if (operation.database === "config" && CONFIG_COLLECTIONS.has(namespace)) return writeConfig(operation);
      const statements = statementList(operation.args, list).map(parse);
      return runStatements(operation, statements, [{ namespace, end: statements.length }], writeReply);
    },
  };
}

export const WRITE_COMMANDS: readonly Command[] = [
  listCommand("insert", "documents", parseInsert, []),
  listCommand("update", "updates", parseUpdate, ["let"]),
  listCommand("delete", "deletes", parseDelete, ["let"]),
  { name: "findAndModify", aliases: ["findandmodify"], ...WRITE, fields: FIND_AND_MODIFY_FIELDS, run: findAndModify },
  // It then needs `write` on each database that it names.
  { name: "bulkWrite", ...WRITE, access: "authenticated", adminOnly: true, fields: BULK_WRITE_FIELDS, run: bulkWrite },
];
