// One collection's way in, from a file or a dump: made first, then filled, then given its indexes and validator.
import { Code, type Doc, hasCode } from "@sherd/document";
import { modernMetadata } from "../dump/old-options.ts";
import {
  completeCollection,
  createCollection,
  dropCollection,
  findCollection,
  fullName,
  type Metadata,
  metadataOf,
  ownIndexNames,
} from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import type { Loader } from "../server/loader.ts";
import { counted, note, tell } from "../terminal/terminal.ts";

const MAX_REPORTED_ROWS = 1000;

export function reportLeftOut({ leftOut }: Loader, message: string): void {
  if (leftOut <= MAX_REPORTED_ROWS) tell(message);
  else if (leftOut === MAX_REPORTED_ROWS + 1) tell("further bad rows are only counted");
}

/** The summary's words on documents. `where` says what they were stored in. */
export function storedLine({ stored, leftOut, inDoubt }: Loader, where: string): string {
  const left = leftOut > 0 ? `; ${leftOut.toLocaleString("en-US")} left out` : "";
  const open = inDoubt > 0 ? `; ${inDoubt.toLocaleString("en-US")} more sent but not confirmed` : "";
  return `Stored ${counted(stored, "document")} in ${where}${left}${open}.`;
}

/** Names the indexes that go with the collection and that `coming` does not bring back. */
export async function dropForImport(connection: ToolConnection, target: Namespace, coming?: Metadata): Promise<void> {
  const existing = await findCollection(connection, target);
  if (existing === undefined) return;
  const before = await metadataOf(connection, target.database, existing).catch((error) => {
    if (!hasCode(error, Code.NamespaceNotFound)) throw error;
    return undefined;
  });
  await dropCollection(connection, target);
  const lost = ownIndexNames(before).filter((name) => !ownIndexNames(coming).includes(name));
  if (lost.length > 0) note(`--drop removed these indexes of ${fullName(target)}: ${lost.join(", ")}`);
}

/** Makes the collection if it is missing. Gives the part of the metadata that is to follow the documents. */
export async function prepare(connection: ToolConnection, target: Namespace, dumped: Metadata): Promise<Metadata> {
  const metadata = modernMetadata(dumped, fullName(target));
  const existing = await findCollection(connection, target);
  if (existing === undefined) await createCollection(connection, target, metadata.options);
  if (existing === undefined || metadata.options.isEmpty) return metadata;
  note(`${fullName(target)} exists and keeps its own options; --drop takes those of the dump`);
  return { ...metadata, options: existing.get("options") as Doc };
}

/** Something that the input has and the cluster now lacks. */
export function reportLoss(message: string): void {
  tell(message);
  process.exitCode = 1;
}

export async function complete(connection: ToolConnection, target: Namespace, metadata: Metadata): Promise<void> {
  for (const refusal of await completeCollection(connection, target, metadata)) reportLoss(refusal);
}
