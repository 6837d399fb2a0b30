// What a reply means, in a sentence. A command can answer `ok: 1` and still have failed, or have written and give nothing.
import { ask } from "../base/api.ts";
import { counted } from "../base/format.ts";
import { fieldOf, isObject, type Json, type JsonObject } from "./json.ts";

const SEARCHES = ["find", "aggregate", "count", "distinct", "update", "delete", "findAndModify"];
const MAX_NAMES_SHOWN = 8;

function textOf(json: Json | undefined): string | undefined {
  return typeof json === "string" && json.startsWith('"') ? JSON.parse(json) : undefined;
}

export function batchOf(reply: Json): Json[] | undefined {
  const cursor = fieldOf(reply, "cursor");
  const batch = fieldOf(cursor, "firstBatch") ?? fieldOf(cursor, "nextBatch");
  // The cursor of a `bulkWrite` holds the outcomes of its writes, which make sense only with the reply's counts.
  return Array.isArray(batch) && fieldOf(reply, "nErrors") === undefined ? batch : undefined;
}

/** What went wrong with a write whose command succeeded. */
export function writeFailure(reply: Json): string | undefined {
  const listed = [fieldOf(reply, "writeErrors") ?? fieldOf(fieldOf(reply, "cursor"), "firstBatch") ?? []].flat();
  const failed = Number(fieldOf(reply, "nErrors") ?? (fieldOf(reply, "writeErrors") ? listed.length : 0));
  const reason = listed.map((each) => textOf(fieldOf(each, "errmsg"))).find(Boolean);
  const concern = textOf(fieldOf(fieldOf(reply, "writeConcernError"), "errmsg"));
  const sentences = [
    failed > 0 && `${counted(failed, "write")} failed${reason ? `: ${reason}` : ""}.`,
    concern !== undefined && `The write concern was not met: ${concern}. The write may have been made all the same.`,
  ];
  return sentences.filter(Boolean).join(" ") || undefined;
}

/** The collection that a pipeline's `$out` or `$merge` writes to. */
export function outputOf(command: JsonObject, database: string): string | undefined {
  const last = [fieldOf(command, "pipeline") ?? []].flat().at(-1);
  const merge = fieldOf(last, "$merge");
  const target = fieldOf(last, "$out") ?? fieldOf(merge, "into") ?? merge;
  if (target === undefined || command.fields[0][0] !== "aggregate" || fieldOf(command, "explain") === "true")
    return undefined;
  return `${textOf(fieldOf(target, "db")) ?? database}.${textOf(isObject(target) ? fieldOf(target, "coll") : target)}`;
}

export function foundNothing(reply: Json): boolean {
  const counts = [fieldOf(reply, "n"), fieldOf(fieldOf(reply, "lastErrorObject"), "n")];
  const lists = [batchOf(reply), fieldOf(reply, "values")];
  return counts.includes("0") || lists.some((list) => Array.isArray(list) && list.length === 0);
}

/** Says so if the command searched a collection that does not exist. It says nothing if it cannot find out. */
export async function missingCollection(
  { fields: [[name, value]] }: JsonObject,
  database: string,
): Promise<string | undefined> {
  const collection = textOf(value);
  if (!SEARCHES.includes(name) || collection === undefined || collection.startsWith("system.")) return undefined;
  const list = async (filter: object): Promise<string[]> => {
    const command = { listCollections: 1, nameOnly: true, authorizedCollections: true, filter };
    const { cursor } = await ask<{ cursor: { firstBatch: { name: string }[] } }>(command, database);
    return cursor.firstBatch.map((each) => each.name);
  };
  try {
    if ((await list({ name: collection })).length > 0) return undefined;
    const names = await list({});
    if (names.length === 0) return `There is no collection ${collection}. The database ${database} has none at all.`;
    const shown = names.slice(0, MAX_NAMES_SHOWN).join(", ") + (names.length > MAX_NAMES_SHOWN ? " and more" : "");
    return `There is no collection ${collection} in ${database}. It has ${shown}.`;
  } catch {
    return undefined;
  }
}
