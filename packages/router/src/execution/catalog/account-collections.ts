// `admin.system.users`, `admin.system.roles` and `admin.system.version`, made from the catalog in MongoDB's form, which mongodump copies.
import { Binary, Doc, UUID_SUBTYPE, uuidBytes } from "@sherd/document";
import { type CatalogView, ROLES, type RoleRecord, USERS, type UserRecord } from "@sherd/protocol";
import { userId } from "../access/access.ts";
import { grantDocuments, privilegeDocuments } from "../access/role-documents.ts";
import { MECHANISM } from "../access/verifier.ts";
import type { Operation } from "../operations/operation.ts";
import { freshCatalog } from "./catalog-reads.ts";
import type { VirtualCollections } from "./virtual-collections.ts";

/** MongoDB's number for the form of these documents. */
export const AUTH_SCHEMA_VERSION = 5;

function userDocument(user: UserRecord): Doc {
  const { iterations, salt, storedKey, serverKey } = user.verifier;
  const credential = Doc.of({
    iterationCount: iterations,
    salt: salt.toString("base64"),
    storedKey: storedKey.toString("base64"),
    serverKey: serverKey.toString("base64"),
  });
  return Doc.of({
    _id: userId(user),
    userId: new Binary(UUID_SUBTYPE, uuidBytes(user.uuid)),
    user: user.name,
    db: user.database,
    credentials: Doc.of({ [MECHANISM]: credential }),
    customData: user.customData,
    roles: grantDocuments(user.roles),
  });
}

export function roleDocument(role: RoleRecord): Doc {
  const { name, database, privileges, roles } = role;
  return Doc.of({
    _id: userId(role),
    role: name,
    db: database,
    privileges: privilegeDocuments(privileges),
    roles: grantDocuments(roles),
  });
}

const VERSION = "admin.system.version";

const SOURCES = new Map<string, (view: CatalogView) => Doc[]>([
  ["admin.system.users", (view) => [...view.rows(USERS).values()].map(userDocument)],
  ["admin.system.roles", (view) => [...view.rows(ROLES).values()].map(roleDocument)],
  [VERSION, () => [Doc.of({ _id: "authSchema", currentVersion: AUTH_SCHEMA_VERSION })]],
]);

/** They are listed once there are users, and only to a caller who may read them, so that others' dumps go through. */
export function listedAccountCollections(operation: Operation, view: CatalogView): string[] {
  return view.rows(USERS).size + view.rows(ROLES).size > 0 && operation.allows("exportUsers")
    ? [...SOURCES.keys()]
    : [];
}

export const ACCOUNT_COLLECTIONS: VirtualCollections = {
  has: (namespace) => SOURCES.has(namespace),
  async documents(operation, namespace) {
    if (namespace !== VERSION) operation.require("exportUsers");
    return SOURCES.get(namespace)?.(await freshCatalog(operation)) ?? [];
  },
};
