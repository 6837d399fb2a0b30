// Users and roles for a backup. Their verifiers leave a router only sealed, under a key that the caller brings and keeps.

import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { Binary, Code, Doc, field, SherdError, type Value } from "@sherd/document";
import { decodeRecord, encodeRecord, ROLES, USERS, type UserRecord } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { KEY_BYTES } from "../../execution/access/verifier.ts";
import { roleDocument } from "../../execution/catalog/account-collections.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { parseRoleDocument } from "./role-commands.ts";
import { changeRole, changeUser, checkUserName, inheritedFirst, type RoleDraft } from "./user-records.ts";

const CIPHER = "aes-256-gcm";
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

const KEY = field
  .ofType(
    `${KEY_BYTES} bytes of binary data`,
    (given): given is Binary => given instanceof Binary && given.bytes.length === KEY_BYTES,
  )
  .required()
  .map(({ bytes }) => bytes);

/** A role travels in the list of users, as `{role}`. */
type Sealed = UserRecord | { readonly role: Doc };

function seal(account: Sealed, key: Buffer): Binary {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce);
  const body = Buffer.concat([cipher.update(encodeRecord(account)), cipher.final()]);
  return new Binary(0, Buffer.concat([nonce, cipher.getAuthTag(), body]));
}

/** The caller has the key, so what is inside is input like any other. */
function unseal(sealed: unknown, key: Buffer): UserRecord | RoleDraft {
  try {
    const { bytes } = sealed as Binary;
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
    const user = decodeRecord<Sealed>(
      Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]),
    );
    if ("role" in user) return parseRoleDocument(user.role);
    const { iterations, salt, storedKey, serverKey } = user.verifier;
    checkUserName(user.name);
    const texts = [user.database, user.uuid, ...user.roles.flatMap(({ db, role }) => [db, role])];
    const wellFormed =
      [salt, storedKey, serverKey].every(Buffer.isBuffer) && texts.every((text) => typeof text === "string");
    if (wellFormed && iterations >= 4096 && iterations <= 1e6 && (user.customData ?? Doc.EMPTY) instanceof Doc)
      return user;
  } catch (error) {
    if (error instanceof SherdError) throw error;
  }
  throw new SherdError(Code.BadValue, "a sealed user does not open with this key");
}

async function exportUsers({ args: { key }, router: { catalog } }: Operation<{ key: Buffer }>): Promise<Doc> {
  await catalog.refresh();
  const roles = [...catalog.view.rows(ROLES).values()].map((role) => ({ role: roleDocument(role) }));
  const users = [...catalog.view.rows(USERS).values(), ...roles].map((account) => seal(account, key));
  return Doc.of({ users, nRoles: roles.length || undefined });
}

/** Users and roles that exist are left as they are, so a restore cannot lock out whoever runs it. */
async function importUsers({ router, args, deadline }: Operation<{ key: Buffer; users: Value[] }>): Promise<Doc> {
  const kept = new Set<string>();
  const keptRoles = new Set<string>();
  const accounts = args.users.map((sealed) => unseal(sealed, args.key));
  const [users, roles] = [
    accounts.filter((each) => "verifier" in each),
    accounts.filter((each) => "privileges" in each),
  ];
  for (const role of inheritedFirst(roles)) {
    await changeRole(router, userId(role), deadline, (present) => {
      if (present !== undefined) keptRoles.add(userId(role));
      return present ?? role;
    });
  }
  for (const user of users) {
    await changeUser(router, userId(user), deadline, (present) => {
      if (present !== undefined) kept.add(userId(user));
      return present ?? user;
    });
  }
  return Doc.of({
    n: users.length - kept.size,
    kept: [...kept],
    ...(roles.length > 0 && { nRoles: roles.length - keptRoles.size, keptRoles: [...keptRoles] }),
  });
}

const TRANSFER = { adminOnly: true, audited: true, secret: true } as const;

export const USER_TRANSFER_COMMANDS: readonly Command[] = [
  defineCommand({ name: "exportUsers", access: "exportUsers", ...TRANSFER, fields: { key: KEY }, run: exportUsers }),
  defineCommand({
    name: "importUsers",
    access: "importUsers",
    ...TRANSFER,
    fields: { key: KEY, users: field.array.required() },
    run: importUsers,
  }),
];
