// Making and changing the catalog's users.
import { randomUUID } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import { CHANGE_USER, USERS, type UserRecord } from "@sherd/protocol";
import { userId } from "../../execution/access/access.ts";
import { makeVerifier } from "../../execution/access/verifier.ts";
import type { Router } from "../../execution/operations/router.ts";

export type UserDraft = Omit<UserRecord, "version">;

export const USER_EXISTS = 51003;
const MAX_NAME_BYTES = 256;
const FIRST_USER_TIMEOUT_MS = 60_000;

export function checkUserName(name: string): void {
  if (name === "" || name.includes("\0") || Buffer.byteLength(name) > MAX_NAME_BYTES)
    throw new SherdError(Code.BadValue, `a user's name has 1 to ${MAX_NAME_BYTES} bytes, and no NUL`);
}

/** Stores what `change` makes of the user, or drops it. `change` runs again if another change came between. */
export async function changeUser(
  { catalog, config }: Router,
  id: string,
  deadline: number,
  change: (user: UserRecord | undefined) => UserDraft | undefined,
): Promise<void> {
  await catalog.refresh();
  for (let attempt = 0, done = false; !done; attempt++) {
    const user = catalog.view.get(USERS, id);
    const draft = change(user);
    const request = { id, from: user?.version, to: draft && { ...draft, version: randomUUID() } };
    done = await config.call(CHANGE_USER, request, { deadline, idempotent: true });
    await catalog.afterRefusal(done ? 0 : attempt);
  }
}

/** A cluster that has users keeps them as they are, whatever `first` says. */
export async function ensureFirstUser(
  router: Router,
  first: { readonly name: string; readonly password: string } | undefined,
): Promise<void> {
  if (router.catalog.view.rows(USERS).size > 0) return;
  if (first === undefined) throw new Error("--auth needs a first user: set SHERD_ROOT_USER and SHERD_ROOT_PASSWORD");
  checkUserName(first.name);
  const [roles, verifier] = [[{ role: "root", db: "admin" }], await makeVerifier(first.password)];
  const draft = { database: "admin", name: first.name, uuid: randomUUID(), roles, verifier };
  await changeUser(router, userId(draft), router.clock.now() + FIRST_USER_TIMEOUT_MS, (user) => user ?? draft);
}
