import { type Doc, field } from "@sherd/document";
import { CONFIG_COLLECTIONS } from "../../execution/catalog/config-collections.ts";
import { writeConfig } from "../../execution/catalog/config-writes.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import {
  DELETE_STATEMENT,
  type Parsed,
  statementList,
  UPDATE_STATEMENT,
  withTimestampRule,
} from "../../execution/writes/statements.ts";
import { runStatements } from "../../execution/writes/write-path.ts";
import { writeReply } from "../../execution/writes/write-reply.ts";
import { BULK_WRITE_FIELDS, bulkWrite } from "./bulk-write.ts";
import { FIND_AND_MODIFY_FIELDS, findAndModify } from "./find-and-modify.ts";
import { REMEMBER_ONCE } from "./remember-once.ts";

const WRITE = { takesWriteConcern: true, retryable: true, inTransaction: "runs", stable: true } as const;

const OPTIONS = { ordered: field.boolean, bypassDocumentValidation: field.flag };
const STORING = { ...OPTIONS, bypassEmptyTsReplacement: field.boolean };

function write(operation: Operation, statements: Parsed[]): PromiseLike<Doc> {
  const { namespace } = operation;
  if (operation.database === "config" && CONFIG_COLLECTIONS.has(namespace)) return writeConfig(operation, statements);
  return runStatements(operation, statements, [{ namespace, end: statements.length }], writeReply);
}

function store(operation: Operation<{ bypassEmptyTsReplacement?: boolean }>, statements: Parsed[]): PromiseLike<Doc> {
  const { bypassEmptyTsReplacement } = operation.args;
  // The parser has made the list for this command.
  for (let i = 0; i < statements.length; i++)
    statements[i] = withTimestampRule(statements[i], bypassEmptyTsReplacement);
  return write(operation, statements);
}

export const WRITE_COMMANDS: readonly Command[] = [
  REMEMBER_ONCE,
  defineCommand({
    name: "insert",
    access: "insert",
    ...WRITE,
    fields: { documents: statementList(field.document), ...STORING },
    run: (operation) => store(operation, operation.args.documents),
  }),
  defineCommand({
    name: "update",
    access: "update",
    ...WRITE,
    fields: { updates: statementList(UPDATE_STATEMENT), let: field.document, ...STORING },
    run: (operation) => store(operation, operation.args.updates),
  }),
  defineCommand({
    name: "delete",
    access: "remove",
    ...WRITE,
    fields: { deletes: statementList(DELETE_STATEMENT), let: field.document, ...OPTIONS },
    run: (operation) => write(operation, operation.args.deletes),
  }),
  defineCommand({
    name: "findAndModify",
    access: "find",
    aliases: ["findandmodify"],
    ...WRITE,
    fields: FIND_AND_MODIFY_FIELDS,
    run: findAndModify,
  }),
  // It then needs the action of each statement on its collection.
  defineCommand({
    name: "bulkWrite",
    ...WRITE,
    access: "authenticated",
    adminOnly: true,
    fields: BULK_WRITE_FIELDS,
    run: bulkWrite,
  }),
];
