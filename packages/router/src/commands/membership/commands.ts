import { field } from "@sherd/document";
import type { Command } from "../../execution/operations/command.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { changeMembers, MEMBER_SETTINGS } from "./change-members.ts";
import { COMPACT } from "./compact.ts";
import { dbHash } from "./db-hash.ts";
import { ROTATE_CERTIFICATES } from "./rotate-certificates.ts";
import { replSetGetStatus } from "./set-status.ts";
import { replSetStepDown, STEP_DOWN_FIELDS } from "./step-down.ts";

const MANAGING = { adminOnly: true, audited: true } as const;
const [ADDRESS, set] = [field.string.required(), field.string];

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
  defineCommand({
    name: "addMember",
    access: "replSetConfigure",
    ...MANAGING,
    fields: { addMember: ADDRESS, set, ...MEMBER_SETTINGS },
    run: (operation) => changeMembers(operation, "add", operation.args.addMember),
  }),
  defineCommand({
    name: "updateMember",
    access: "replSetConfigure",
    ...MANAGING,
    fields: { updateMember: ADDRESS, set, ...MEMBER_SETTINGS },
    run: (operation) => changeMembers(operation, "update", operation.args.updateMember),
  }),
  defineCommand({
    name: "removeMember",
    access: "replSetConfigure",
    ...MANAGING,
    fields: { removeMember: ADDRESS, set },
    run: (operation) => changeMembers(operation, "remove", operation.args.removeMember),
  }),
  defineCommand({ name: "dbHash", aliases: ["dbhash"], access: "dbHash", fields: { set }, run: dbHash }),
  COMPACT,
  ROTATE_CERTIFICATES,
];
