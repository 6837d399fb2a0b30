// Users and roles in MongoDB's form, brought into a server the way that mongorestore does it.
import { randomBytes } from "node:crypto";
import { Doc, SherdError } from "@sherd/document";
import { dropCollection } from "./collection-metadata.ts";
import { errorOf, type ToolConnection } from "./connection.ts";

export interface Accounts {
  /** As in `admin.system.users` and `admin.system.roles`. */
  readonly users: readonly Doc[];
  readonly roles: readonly Doc[];
}

const BATCH_DOCUMENTS = 100;

/** Those that exist are left as they are. Gives the reason if the server refuses some or all. */
export async function addAccounts(connection: ToolConnection, accounts: Accounts): Promise<string | undefined> {
  const staged: string[] = [];
  const stage = async (kind: keyof Accounts): Promise<string> => {
    if (accounts[kind].length === 0) return "";
    const collection = `temp${kind}_${randomBytes(4).toString("hex")}`;
    for (let at = 0; at < accounts[kind].length; at += BATCH_DOCUMENTS) {
      const documents = accounts[kind].slice(at, at + BATCH_DOCUMENTS);
      const reply = await connection.command("admin", Doc.of({ insert: collection, documents }));
      if (at === 0) staged.push(collection);
      if (reply.has("writeErrors")) throw errorOf((reply.get("writeErrors") as Doc[])[0]);
    }
    return `admin.${collection}`;
  };
  try {
    const collections = { tempUsersCollection: await stage("users"), tempRolesCollection: await stage("roles") };
    if (staged.length > 0)
      await connection.command("admin", Doc.of({ _mergeAuthzCollections: 1, ...collections, db: "" }));
    return undefined;
  } catch (error) {
    if (error instanceof SherdError) return error.message;
    throw error;
  } finally {
    for (const collection of staged) await dropCollection(connection, { database: "admin", collection });
  }
}
