// Roles and privileges in MongoDB's form.
import { Code, Doc, describe, type FieldValues, field, SherdError } from "@sherd/document";
import type { Privilege, Resource, RoleGrant } from "@sherd/protocol";
import { checkDatabaseName, namespaceOf } from "../../routing/namespace.ts";
import { ACTIONS, ANY_ACTION } from "./actions.ts";

const KNOWN_ACTIONS = new Set<string>([...ACTIONS, ANY_ACTION]);

const RESOURCE_FIELDS = {
  db: field.string,
  collection: field.string,
  cluster: field.boolean,
  anyResource: field.boolean,
};

function parseResource(given: FieldValues<typeof RESOURCE_FIELDS>, label: string): Resource {
  const [{ db, collection }, count] = [given, Object.keys(given).length];
  if (count === 1 && (given.cluster || given.anyResource)) return given.cluster ? "cluster" : "anyResource";
  if (count !== 2 || db === undefined || collection === undefined)
    throw new SherdError(Code.BadValue, `${label} must be {db, collection}, {cluster: true} or {anyResource: true}`);
  if (db !== "") checkDatabaseName(db);
  if (collection !== "") namespaceOf(db, collection);
  return { db, collection };
}

const ACTION = field.string.map((action) => {
  if (KNOWN_ACTIONS.has(action)) return action;
  throw new SherdError(Code.BadValue, `Unrecognized action: ${describe(action)}`);
});

export const PRIVILEGES = field
  .arrayOf(
    field.nested({
      resource: field.nested(RESOURCE_FIELDS).map(parseResource).required(),
      actions: field.arrayOf(ACTION).required(),
    }),
  )
  .map((privileges) => combine(privileges));

/** One privilege for each resource, with its actions in order, less those of `revoked`. */
export function combine(privileges: readonly Privilege[], revoked: readonly Privilege[] = []): Privilege[] {
  const byResource = new Map<string, { resource: Resource; actions: Set<string> }>();
  for (const { resource, actions } of privileges) {
    const entry = byResource.get(JSON.stringify(resource)) ?? { resource, actions: new Set() };
    byResource.set(JSON.stringify(resource), entry);
    for (const action of actions) entry.actions.add(action);
  }
  for (const { resource, actions } of revoked)
    for (const action of actions) byResource.get(JSON.stringify(resource))?.actions.delete(action);
  return [...byResource.values()].flatMap(({ resource, actions }) =>
    actions.size > 0 ? [{ resource, actions: [...actions].sort() }] : [],
  );
}

export function privilegeDocuments(privileges: readonly Privilege[]): Doc[] {
  return combine(privileges).map(({ resource, actions }) =>
    Doc.of({ resource: Doc.of(typeof resource === "string" ? { [resource]: true } : resource), actions: [...actions] }),
  );
}

export function grantDocuments(grants: readonly RoleGrant[]): Doc[] {
  return grants.map(({ role, db }) => Doc.of({ role, db }));
}
