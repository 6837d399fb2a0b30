// Finds what the target cannot take, by asking it: each distinct definition is made, empty, in a scratch database.
import { randomBytes } from "node:crypto";
import { Doc, formatJson, type SherdError } from "@sherd/document";
import type { Definition } from "../backup/manifest.ts";
import type { Accounts } from "../server/accounts.ts";
import { dropCollection, fullName } from "../server/collection-metadata.ts";
import type { Namespace } from "../server/connection.ts";
import { showProgress } from "../terminal/terminal.ts";
import { PROGRESS } from "./progress-record.ts";
import type { Source } from "./source.ts";
import { attempt, refusalLine, type Target } from "./target.ts";

const SCRATCH_PREFIX = "sherd_migrate_check_";

/** Collections with data of their own that no change stream covers. */
export function checkLeftBehind(source: Source, namespaces: readonly Namespace[]): string[] {
  const isStray = ({ database, collection }: Namespace): boolean =>
    collection === "system.js" ||
    !(collection.startsWith("system.") || (database === PROGRESS.database && collection === PROGRESS.collection));
  return namespaces
    .filter((each) => !source.includes(each) && isStray(each))
    .map((each) => `${fullName(each)}: system.js and the collections of admin are not moved; use sherd export`);
}

export async function checkDefinitions(target: Target, definitions: readonly Definition[]): Promise<string[]> {
  const scratch = { database: SCRATCH_PREFIX + randomBytes(4).toString("hex"), collection: "" };
  const verdicts = new Map<string, [string, SherdError][]>();
  const problems: string[] = [];
  try {
    for (const [i, definition] of definitions.entries()) {
      showProgress("checking definitions", i / definitions.length);
      const shape = formatJson([definition.options, [...definition.indexes], definition.sharding ?? null]);
      if (!verdicts.has(shape)) {
        const refusals: [string, SherdError][] = [];
        const trial = { ...definition, database: scratch.database, collection: `${SCRATCH_PREFIX}${i}` };
        const made = await target.create(trial, (...refusal) => refusals.push(refusal));
        if (made !== undefined) await target.alter(made, trial, (...refusal) => refusals.push(refusal));
        await dropCollection(target.connection, trial);
        verdicts.set(shape, refusals);
      }
      problems.push(...(verdicts.get(shape) ?? []).map(([what, error]) => refusalLine(definition, what, error)));
    }
  } finally {
    await target.run(scratch, Doc.of({ dropDatabase: 1 }));
  }
  return problems;
}

function nameOf(grant: Doc): string {
  return `${grant.get("db")}.${grant.get("role")}`;
}

/** Gives the accounts that the target can take, and a line for each other. */
export async function checkAccounts(
  target: Target,
  all: Accounts,
): Promise<{ accounts: Accounts; problems: string[] }> {
  const admin = { database: "admin", collection: "" };
  const problems: string[] = [];
  const lacking = new Set<string>();
  const refuse = (kind: string, account: Doc, reason: string): false => {
    problems.push(`the ${kind} ${account.get("_id")}: ${reason}`);
    if (kind === "role") lacking.add(nameOf(account));
    return false;
  };
  const grantsOf = (account: Doc): Doc[] => (account.get("roles") ?? []) as Doc[];
  const named = new Map([...all.users, ...all.roles].flatMap(grantsOf).map((grant) => [nameOf(grant), grant]));
  for (const role of all.roles) {
    named.delete(nameOf(role));
    // A role that nobody holds gives no rights to anyone.
    const trial = SCRATCH_PREFIX + randomBytes(4).toString("hex");
    const restrictions = role.get("authenticationRestrictions");
    const create = Doc.of({
      createRole: trial,
      privileges: role.get("privileges"),
      roles: [],
      authenticationRestrictions: restrictions,
    });
    if (
      await attempt(
        "",
        (_, { message }) => refuse("role", role, message),
        () => target.run(admin, create),
      )
    )
      await target.run(admin, Doc.of({ dropRole: trial }));
  }
  for (const [name, grant] of named) {
    const { roles } = Object.fromEntries((await target.run(admin, Doc.of({ rolesInfo: grant }))).entries());
    if ((roles as Doc[]).length === 0) lacking.add(name);
  }
  const hasItsRoles = (kind: string, account: Doc): boolean => {
    const missing = grantsOf(account)
      .map(nameOf)
      .find((name) => lacking.has(name));
    return missing === undefined || refuse(kind, account, `the role ${missing} is not to be had`);
  };
  let roles = all.roles;
  for (let known = -1; known < lacking.size; ) {
    known = lacking.size;
    roles = roles.filter((role) => !lacking.has(nameOf(role)) && hasItsRoles("role", role));
  }
  const users = all.users.filter((user) => {
    if (!(user.get("credentials") as Doc | undefined)?.has("SCRAM-SHA-256"))
      return refuse("user", user, "it has no SCRAM-SHA-256 password");
    if ((user.get("authenticationRestrictions") as Doc[] | undefined)?.length)
      return refuse("user", user, "it has authenticationRestrictions");
    return hasItsRoles("user", user);
  });
  return { accounts: { users, roles }, problems };
}
