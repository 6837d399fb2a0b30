// How mongorestore brings users in: it loads them into a collection of their own, and asks the server to take them over.

import { randomUUID } from "node:crypto";
import { Code, Doc, describe, FieldParser, type FieldValues, field, SherdError, type Value } from "@sherd/document";
import { ROLES, USERS } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { roleId, withInherited } from "../../execution/access/roles.ts";
import { KEY_BYTES, MECHANISM } from "../../execution/access/verifier.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { readBatches } from "../../execution/operations/own-reads.ts";
import { checkDatabaseName, splitNamespace } from "../../routing/namespace.ts";
import { parseRoleDocument } from "./role-commands.ts";
import {
  changeRole,
  changeUser,
  checkUserName,
  inheritedFirst,
  type RoleDraft,
  type UserDraft,
} from "./user-records.ts";

const [MIN_ITERATIONS, MAX_ITERATIONS] = [4096, 1_000_000];
const MAX_REPORTED = 20;
const OTHERS_IGNORED = { unknown: "ignored" } as const;

const TEXT = field.string.required();
const BYTES = TEXT.map((base64) => Buffer.from(base64, "base64"));
const CREDENTIAL = field.nested({
  iterationCount: field.integer.required(),
  salt: BYTES,
  storedKey: BYTES,
  serverKey: BYTES,
});
const USER = new FieldParser(
  {
    user: TEXT,
    db: TEXT,
    credentials: field.nested({ [MECHANISM]: CREDENTIAL }, OTHERS_IGNORED).required(),
    roles: field.arrayOf(field.nested({ role: TEXT, db: TEXT })).required(),
    customData: field.document,
    authenticationRestrictions: field.array.refused("authenticationRestrictions"),
  },
  OTHERS_IGNORED,
);

const FIELDS = { tempUsersCollection: field.string, tempRolesCollection: field.string, db: TEXT, drop: field.flag };
type Merging = Operation<FieldValues<typeof FIELDS>>;

function parseUser(document: Doc): UserDraft {
  const { user: name, db: database, credentials, roles, customData } = USER.parse(document, "user");
  if (credentials[MECHANISM] === undefined)
    throw new SherdError(Code.BadValue, `it has no ${MECHANISM} password; make it anew with createUser`);
  checkUserName(name);
  checkDatabaseName(database);
  const { iterationCount: iterations, salt, storedKey, serverKey } = credentials[MECHANISM];
  const hasKeys = salt.length > 0 && storedKey.length === KEY_BYTES && serverKey.length === KEY_BYTES;
  if (!hasKeys || iterations < MIN_ITERATIONS || iterations > MAX_ITERATIONS)
    throw new SherdError(Code.BadValue, `its ${MECHANISM} password is malformed`);
  const verifier = { iterations, salt, storedKey, serverKey };
  return { database, name, uuid: randomUUID(), roles, verifier, customData: customData?.detach() };
}

async function* documentsIn(operation: Merging, namespace: string | undefined): AsyncGenerator<Doc> {
  if (!namespace) return;
  const { database, collection } = splitNamespace(namespace);
  const filter = operation.args.db === "" ? undefined : Doc.of({ db: operation.args.db });
  // The role `restore` reads no documents, but the server reads those that it has staged in `admin`.
  const isStaged = database === "admin" && collection.startsWith("temp");
  const reader = isStaged ? operation.connection.trusted() : operation.connection;
  for await (const batch of readBatches(operation, database, Doc.of({ find: collection, filter }), reader))
    yield* batch;
}

/** It takes every account that it can, and then names the others. With any such, `drop` removes nobody. */
async function mergeAccounts(operation: Merging): Promise<Doc> {
  const { router, args, deadline } = operation;
  const refusals: string[] = [];
  const merged = new Set<string>();
  const attempt = async (id: Value | undefined, take: () => Promise<unknown>): Promise<void> => {
    await take().catch((error) => {
      if (!(error instanceof SherdError)) throw error;
      operation.budget.check();
      refusals.push(`${describe(id ?? null)}: ${error.message}`);
    });
  };
  const roles: RoleDraft[] = [];
  for await (const document of documentsIn(operation, args.tempRolesCollection))
    await attempt(document.get("_id"), async () => roles.push(parseRoleDocument(document)));
  for (const role of inheritedFirst(roles)) {
    const id = userId(role);
    await attempt(id, () => changeRole(router, id, deadline, (present) => (present && !args.drop ? present : role)));
  }
  for await (const document of documentsIn(operation, args.tempUsersCollection)) {
    await attempt(document.get("_id"), async () => {
      const user = parseUser(document);
      merged.add(userId(user));
      // A replaced user keeps its logins, among them the one that runs this restore.
      await changeUser(router, userId(user), deadline, (present) =>
        present && !args.drop ? present : { ...present, ...user, uuid: present?.uuid ?? user.uuid },
      );
    });
  }
  if (refusals.length > 0) {
    const list = refusals.slice(0, MAX_REPORTED).join("; ");
    throw new SherdError(Code.BadValue, `${refusals.length} of the users and roles were not restored: ${list}`);
  }
  if (args.drop && args.tempRolesCollection) {
    const held = withInherited(router.catalog.view, router.access.userOf(operation.connection)?.roles ?? []);
    const spared = new Set([...roles.map(userId), ...held.map(roleId)]);
    for (const [id, { database }] of [...router.catalog.view.rows(ROLES)])
      if (!spared.has(id) && (args.db === "" || args.db === database))
        await changeRole(router, id, deadline, () => undefined);
  }
  if (!args.drop || !args.tempUsersCollection) return Doc.EMPTY;
  for (const [id, { database }] of [...router.catalog.view.rows(USERS)]) {
    const isSpared = merged.has(id) || id === operation.connection.user || (args.db !== "" && args.db !== database);
    if (!isSpared) await changeUser(router, id, deadline, () => undefined);
  }
  return Doc.EMPTY;
}

export const MERGE_ACCOUNTS = defineCommand({
  name: "_mergeAuthzCollections",
  access: "importUsers",
  adminOnly: true,
  takesWriteConcern: true,
  fields: FIELDS,
  run: mergeAccounts,
});
