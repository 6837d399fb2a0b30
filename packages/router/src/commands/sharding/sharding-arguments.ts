import { Code, type Doc, SherdError } from "@sherd/document";
import type { Bounds, ChunkSelector } from "@sherd/protocol";
import { SYSTEM_DATABASES } from "../../execution/catalog/names.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Arguments } from "../../execution/options/arguments.ts";
import { checkDatabaseName, checkedNamespace } from "../../routing/namespace.ts";

/** What the commands that change the cluster's layout share. */
export const MANAGE = { access: "manageCluster", adminOnly: true, takesWriteConcern: true } as const;

/** The string in the command's first field. */
export function subjectOf({ args }: Operation): string {
  const [name] = args.document.names;
  return args.string(name) ?? args.missing(name);
}

/** The `database.collection` in the command's first field. */
export function subjectNamespace(operation: Operation): string {
  return checkedNamespace(subjectOf(operation));
}

export function checkUserDatabase(name: string): void {
  checkDatabaseName(name);
  if (SYSTEM_DATABASES.includes(name) || name === "$external")
    throw new SherdError(Code.IllegalOperation, `the database ${name} cannot be sharded or moved`);
}

export function parseBounds(args: Arguments): Bounds | undefined {
  const bounds: Doc[] | undefined = args.objects("bounds");
  if (bounds === undefined) return undefined;
  if (bounds.length !== 2) throw new SherdError(Code.BadValue, `${args.label}.bounds must be [min, max]`);
  return { minBound: bounds[0], maxBound: bounds[1] };
}

/** Fails unless exactly one of these fields is given. */
export function requireOneOf(args: Arguments, names: readonly string[]): void {
  if (names.filter((name) => args.value(name) !== undefined).length === 1) return;
  throw new SherdError(Code.InvalidOptions, `${args.label} needs exactly one of ${names.join(", ")}`);
}

export function parseChunkSelector(args: Arguments): ChunkSelector {
  const bounds = parseBounds(args);
  return bounds
    ? { kind: "bounds", ...bounds }
    : { kind: "find", document: args.object("find") ?? args.missing("find") };
}
