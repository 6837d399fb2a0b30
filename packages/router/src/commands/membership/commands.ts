import { type Doc, field } from "@sherd/document";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { changeMembers, MEMBER_SETTINGS } from "./change-members.ts";
import { COMPACT } from "./compact.ts";
import { dbHash } from "./db-hash.ts";
import { ROTATE_CERTIFICATES } from "./rotate-certificates.ts";
import { replSetGetStatus } from "./set-status.ts";
import { replSetStepDown, STEP_DOWN_FIELDS } from "./step-down.ts";

const MANAGING = { adminOnly: true, audited: true } as const;
const set = field.string;

function changing(action: "add" | "update" | "remove", settings: Partial<typeof MEMBER_SETTINGS>): Command {
  const name = `${action}Member`;
  const run = (operation: Operation): Promise<Doc> =>
    changeMembers(operation, action, operation.body.values[0] as string);
  return defineCommand({
    name,
    access: "replSetConfigure",
    ...MANAGING,
    fields: { [name]: field.string.required(), set, ...settings },
    run,
  });
}

export const MEMBERSHIP_COMMANDS: readonly Command[] = [
  defineCommand({
    name: "replSetGetStatus",
    access: "replSetGetStatus",
    adminOnly: true,
    fields: { set },
    run: replSetGetStatus,
  }),
  defineCommand({
    name: "replSetStepDown",
    access: "replSetStateChange",
    ...MANAGING,
    fields: STEP_DOWN_FIELDS,
    run: replSetStepDown,
  }),
  changing("add", MEMBER_SETTINGS),
  changing("update", MEMBER_SETTINGS),
  changing("remove", {}),
  defineCommand({ name: "dbHash", aliases: ["dbhash"], access: "dbHash", fields: { set }, run: dbHash }),
  COMPACT,
  ROTATE_CERTIFICATES,
];
