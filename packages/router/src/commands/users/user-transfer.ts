// Users for a backup. Their verifiers leave a router only sealed, under a key that the caller brings and keeps.

import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { Binary, Code, Doc, field, SherdError, type Value } from "@sherd/document";
import { decodeRecord, encodeRecord, USERS, type UserRecord } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { checkGrant } from "../../execution/access/roles.ts";
import { KEY_BYTES } from "../../execution/access/verifier.ts";
import type { Command } from "../../execution/operations/command.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { changeUser, checkUserName } from "./user-records.ts";

const CIPHER = "aes-256-gcm";
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

const KEY = field
  .ofType(
    `${KEY_BYTES} bytes of binary data`,
    (given): given is Binary => given instanceof Binary && given.bytes.length === KEY_BYTES,
  )
  .required()
  .map(({ bytes }) => bytes);

function seal(user: UserRecord, key: Buffer): Binary {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce);
  const body = Buffer.concat([cipher.update(encodeRecord(user)), cipher.final()]);
  return new Binary(0, Buffer.concat([nonce, cipher.getAuthTag(), body]));
}

/** The caller has the key, so what is inside is input like any other. */
function unseal(sealed: unknown, key: Buffer): UserRecord {
  try {
    const { bytes } = sealed as Binary;
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
    const user = decodeRecord<UserRecord>(
      Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]),
    );
    const { iterations, salt, storedKey, serverKey } = user.verifier;
    checkUserName(user.name);
    user.roles.forEach(checkGrant);
    const texts = [user.database, user.uuid, ...user.roles.map(({ db }) => db)];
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
  return Doc.of({ users: [...catalog.view.rows(USERS).values()].map((user) => seal(user, key)) });
}

/** Users that exist are left as they are, so a restore cannot lock out whoever runs it. */
async function importUsers({ router, args, deadline }: Operation<{ key: Buffer; users: Value[] }>): Promise<Doc> {
  const kept = new Set<string>();
  const users = args.users.map((sealed) => unseal(sealed, args.key));
  for (const user of users) {
    await changeUser(router, userId(user), deadline, (present) => {
      if (present !== undefined) kept.add(userId(user));
      return present ?? user;
    });
  }
  return Doc.of({ n: users.length - kept.size, kept: [...kept] });
}

const TRANSFER = { access: "transferUsers", adminOnly: true, secret: true } as const;

export const USER_TRANSFER_COMMANDS: readonly Command[] = [
  defineCommand({ name: "exportUsers", ...TRANSFER, fields: { key: KEY }, run: exportUsers }),
  defineCommand({
    name: "importUsers",
    ...TRANSFER,
    fields: { key: KEY, users: field.array.required() },
    run: importUsers,
  }),
];
