import { ask, messageOf } from "../base/api.ts";
import { byId, h, named, show } from "../base/dom.ts";
import { answer, forgetAnswer, PAGE_SIZE, refuse, splitNamespace } from "./answer.ts";
import { fieldOf, isObject, type Json, type JsonObject, object, parse, quote } from "./json.ts";

/** A query that nobody waits for any more must not run on for the router's hour. */
const TIME_LIMIT_MS = "60000";

type Names = readonly { readonly name: string }[];

const form = byId<HTMLFormElement>("query");
const [database, collection] = [byId<HTMLInputElement>("database"), byId<HTMLInputElement>("collection")];

function mode(): string {
  return (form.elements.namedItem("mode") as RadioNodeList).value;
}

function typed(id: string): Json | undefined {
  const box = byId<HTMLInputElement>(id);
  try {
    return box.value.trim() === "" ? undefined : parse(box.value);
  } catch (error) {
    box.focus();
    throw new Error(`In the ${id}: ${messageOf(error)}`);
  }
}

function typedCommand(): JsonObject {
  const name = quote(collection.value);
  if (mode() === "find") {
    const [filter, sort, projection] = ["filter", "sort", "projection"].map(typed);
    return object({ find: name, filter, sort, projection, batchSize: PAGE_SIZE, maxTimeMS: TIME_LIMIT_MS });
  }
  if (mode() === "aggregate") {
    const [pipeline, cursor] = [[typed("pipeline") ?? []].flat(), object({ batchSize: PAGE_SIZE })];
    return object({ aggregate: name, pipeline, cursor, maxTimeMS: TIME_LIMIT_MS });
  }
  const command = typed("command");
  if (fieldOf(command, "$db") !== undefined) throw new Error("Name the database in its own box, not in $db");
  if (isObject(command) && command.fields.length > 0) return command;
  throw new Error("A command is a document that starts with its name, such as { ping: 1 }");
}

/** Suggestions are a convenience: a user who may not list names can still type them. */
async function suggest(list: string, asking: Promise<Names>): Promise<void> {
  const names = await asking.catch(() => []);
  show(
    byId(list),
    names.map(({ name }) => h("option", { value: name })),
  );
}

async function listCollections(): Promise<Names> {
  if (database.value === "") return [];
  const command = { listCollections: 1, nameOnly: true, authorizedCollections: true };
  return (await ask<{ cursor: { firstBatch: Names } }>(command, database.value)).cursor.firstBatch;
}

function showMode(): void {
  for (const label of form.querySelectorAll<HTMLLabelElement>("[data-modes]")) {
    label.hidden = !label.dataset.modes?.includes(mode());
    (label.control as HTMLInputElement).disabled = label.hidden;
  }
}

/** The button names the database, so that nobody runs a command on the wrong one unawares. */
function showTarget(): void {
  show(byId("run"), "Run", database.value !== "" && [" on ", named(database.value)]);
}

/**
 * A link may name the collection, but never brings a query or runs one. It opens Find, which only reads, because a
 * command or pipeline in the other boxes was typed for another collection.
 */
export function openQueryBox(namespace: string | null): void {
  if (namespace !== null) {
    [database.value, collection.value] = splitNamespace(namespace);
    (form.elements.namedItem("mode") as RadioNodeList).value = "find";
    forgetAnswer();
  }
  showTarget();
  showMode();
  const databases = ask<{ databases: Names }>({ listDatabases: 1, nameOnly: true });
  void suggest(
    "databases",
    databases.then((reply) => reply.databases),
  );
  void suggest("collection-names", listCollections());
  if (namespace !== null) byId("filter").focus();
}

database.addEventListener("change", () => suggest("collection-names", listCollections()));
database.addEventListener("input", showTarget);
for (const box of [database, collection]) box.addEventListener("input", forgetAnswer);
byId("modes").addEventListener("change", showMode);
// The first click of a double click may have been answered before the second comes.
form.addEventListener("click", (event) => {
  if (event.detail > 1 && (event.target as Element).closest("button")) event.preventDefault();
});
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  const isShortcut = event.ctrlKey || event.metaKey;
  // A key that is held down runs the command once.
  if (isShortcut || (event.repeat && !(event.target instanceof HTMLTextAreaElement))) event.preventDefault();
  if (isShortcut && !event.repeat) form.requestSubmit();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  try {
    void answer(typedCommand(), database.value, event.submitter?.id === "explain");
  } catch (error) {
    refuse(error);
  }
});
