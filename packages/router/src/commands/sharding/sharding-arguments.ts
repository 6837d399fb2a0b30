import { Code, type Doc, field, missingField, SherdError } from "@sherd/document";
import type { Bounds, ChunkSelector } from "@sherd/protocol";
import { SYSTEM_DATABASES } from "../../execution/catalog/names.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { checkDatabaseName, checkedNamespace } from "../../routing/namespace.ts";

/** What the commands that change the cluster's layout share. */
export const MANAGE = { adminOnly: true, takesWriteConcern: true } as const;

export const NAME = field.string.required();
/** A whole `database.collection`. */
export const NAMESPACE = NAME.map(checkedNamespace);

export function checkUserDatabase(name: string): void {
  checkDatabaseName(name);
  if (SYSTEM_DATABASES.includes(name) || name === "$external")
    throw new SherdError(Code.IllegalOperation, `the database ${name} cannot be sharded or moved`);
}

export function checkKeyCollation(collation: Doc | undefined): void {
  if ((collation?.get("locale") ?? "simple") === "simple") return;
  const message = 'a shard key orders strings by their bytes, so its collation can only be {locale: "simple"}';
  throw new SherdError(Code.BadValue, message);
}

export const BOUNDS = field.documents.map((bounds, label): Bounds => {
  if (bounds.length !== 2) throw new SherdError(Code.BadValue, `${label} must be [min, max]`);
  return { minBound: bounds[0], maxBound: bounds[1] };
});

/** Fails unless exactly one of these fields is given. */
export function requireOneOf<Given>({ args, command }: Operation<Given>, names: readonly (keyof Given)[]): void {
  if (names.filter((name) => args[name] !== undefined).length === 1) return;
  throw new SherdError(Code.InvalidOptions, `${command.name} needs exactly one of ${names.join(", ")}`);
}

export function chunkSelector({ bounds, find }: { bounds?: Bounds; find?: Doc }): ChunkSelector {
  return bounds ? { kind: "bounds", ...bounds } : { kind: "find", document: find ?? missingField("find") };
}
