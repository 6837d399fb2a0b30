// `collMod` of an index's `global` and `globalZone`.
import { Code, Doc, SherdError } from "@sherd/document";
import type { CollectionRecord, IndexDefinition, ModifyRequest } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { startBuild } from "./build-indexes.ts";
import { checkGlobalAllowed, pinning, shardsForEntries } from "./entry-collections.ts";
import { checkUniqueAllowed } from "./index-identity.ts";
import { outcomeRow } from "./outcomes.ts";
import { redefine } from "./publish.ts";

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidOptions, message);
}

/** Makes a unique index global or local again, or pins its entries. The caller holds the namespace. */
export async function changeScope(
  coordinator: Coordinator,
  record: CollectionRecord,
  before: IndexDefinition,
  request: ModifyRequest,
  event: Doc,
): Promise<Doc> {
  const { requestId, index: change, validation, keepsImages, kindChange } = request;
  if (!validation.isEmpty || keepsImages !== undefined || Object.keys(kindChange).length > 0)
    throw invalid("global and globalZone cannot be combined with other changes");
  const global = (change?.global ?? before.global) || undefined;
  if (global && !before.unique) throw invalid(`only a unique index can be global, and ${before.name} is not unique`);
  if (change?.globalZone && !global) throw invalid("only a global index can have globalZone");
  const globalZone = (global && (change?.globalZone ?? before.globalZone)) || undefined;
  if (globalZone !== before.globalZone && global) shardsForEntries(coordinator.view, globalZone);
  const reply = Doc.of({
    ...(global === before.global ? {} : { global_old: !global, global_new: !before.global }),
    ...(globalZone === before.globalZone ? {} : { globalZone_old: before.globalZone, globalZone_new: globalZone }),
  });
  const withIndex = (after: IndexDefinition) => ({
    ...record.definition,
    indexes: record.definition.indexes.map((index) => (index === before ? after : index)),
  });
  if (global && !before.global) {
    checkGlobalAllowed(record.definition, Code.InvalidOptions);
    // It becomes `global` when its entries are complete.
    const after = { ...before, globalZone };
    await startBuild(coordinator, withIndex(after), [after], { outcome: { requestId, reply }, event });
    return reply;
  }
  const entries = global && before.entries;
  const after = { ...before, global, globalZone, entries };
  if (after.unique) checkUniqueAllowed(record, after, Code.InvalidOptions);
  const changes = [outcomeRow(coordinator, requestId, reply), ...(entries ? [pinning(entries.id, globalZone)] : [])];
  await redefine(coordinator, withIndex(after), changes, event);
  return reply;
}
