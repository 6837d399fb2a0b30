// A query without its values, as text. Queries that differ only in their constants have one shape.
import { Doc, type Value } from "@sherd/document";

const MAX_LENGTH = 1000;
/** No more values than this are looked at, however large the query is. */
const MAX_VALUES = 200;

/** By command: the fields that decide how it finds its documents. */
const SEARCH_FIELDS = new Map([
  ["find", ["filter", "sort"]],
  ["aggregate", ["pipeline"]],
  ["count", ["query"]],
  ["distinct", ["key", "query"]],
  ["findAndModify", ["query", "sort"]],
  ["update", ["q", "sort"]],
  ["delete", ["q"]],
]);

/** What a scalar is where it stands: a user's value, a value unless it is a `$path`, or a name or direction. */
type Context = "value" | "expression" | "name";

const NAME_FIELDS = new Set(["from", "localField", "foreignField", "connectFromField", "connectToField", "as"]);

function contextOf(field: string, parent: string, outer: Context): Context {
  if (field === "$match" || field === "$literal" || field === "restrictSearchWithMatch") return "value";
  if (field === "$expr") return "expression";
  const isName = field === "$sort" || ((parent === "$lookup" || parent === "$graphLookup") && NAME_FIELDS.has(field));
  return isName && outer === "expression" ? "name" : outer;
}

class ShapeWriter {
  #valuesLeft = MAX_VALUES;

  write(value: Value, field: string, context: Context): string {
    if (this.#valuesLeft-- <= 0) return "…";
    if (value instanceof Doc) {
      const fields = value.names
        .slice(0, this.#valuesLeft + 1)
        .map(
          (name, at) =>
            `${name.slice(0, MAX_LENGTH)}: ${this.write(value.values[at], name, contextOf(name, field, context))}`,
        );
      return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`;
    }
    if (Array.isArray(value)) {
      // The length of a list of values is itself a value.
      if (/^\$(in|nin|all)$/.test(field) && context === "value") return "[?]";
      const items = value.slice(0, this.#valuesLeft + 1).map((item) => this.write(item, field, context));
      return `[${items.filter((item, at) => item !== items[at - 1]).join(", ")}]`;
    }
    if (context === "name" && typeof value === "number") return String(value);
    const isShown = typeof value === "string" && (context === "name" || (context === "expression" && value[0] === "$"));
    return isShown ? JSON.stringify(value.slice(0, MAX_LENGTH)) : "?";
  }
}

/** None for a command that is no query. A batch of updates or deletes has the shape of its first statement. */
export function shapeOf(commandName: string, body: Doc): string | undefined {
  const fields = SEARCH_FIELDS.get(commandName);
  const statements = body.get(`${commandName}s`);
  const query = Array.isArray(statements) ? statements[0] : body;
  if (fields === undefined || !(query instanceof Doc)) return undefined;
  const writer = new ShapeWriter();
  const parts = fields.flatMap((field) => {
    const value = query.get(field);
    const context = field === "pipeline" ? "expression" : field === "sort" || field === "key" ? "name" : "value";
    return value === undefined ? [] : `${field === "sort" ? "sort " : ""}${writer.write(value, field, context)}`;
  });
  const text = parts.join(" ") || "{}";
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH).toWellFormed()}…` : text;
}
