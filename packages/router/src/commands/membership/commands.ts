import type { Command } from "../../execution/operations/command.ts";
import { changeMembers } from "./change-members.ts";
import { dbHash } from "./db-hash.ts";
import { replSetGetStatus } from "./set-status.ts";
import { replSetStepDown } from "./step-down.ts";

const MANAGING = { access: "manageCluster", adminOnly: true } as const;
const SETTINGS = ["set", "priority", "tags", "votes"];

export const MEMBERSHIP_COMMANDS: readonly Command[] = [
  { name: "replSetGetStatus", access: "monitor", adminOnly: true, fields: ["set"], run: replSetGetStatus },
  { name: "replSetStepDown", ...MANAGING, fields: ["set", "secondaryCatchUpPeriodSecs"], run: replSetStepDown },
  { name: "addMember", ...MANAGING, fields: SETTINGS, run: (operation) => changeMembers(operation, "add") },
  { name: "updateMember", ...MANAGING, fields: SETTINGS, run: (operation) => changeMembers(operation, "update") },
  { name: "removeMember", ...MANAGING, fields: ["set"], run: (operation) => changeMembers(operation, "remove") },
  { name: "dbHash", aliases: ["dbhash"], access: "monitor", fields: ["set"], run: dbHash },
];
