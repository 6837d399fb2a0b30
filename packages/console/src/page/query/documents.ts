import { type Child, h } from "../base/dom.ts";
import { formatCount } from "../base/format.ts";
import { type Json, quote, toText } from "./json.ts";

/** What is no longer than this stays on one line. */
const LINE_LENGTH = 72;
const MAX_SHOWN_LENGTH = 50_000;

function highlighted(json: Json, indent: string): Child {
  if (typeof json === "string") return h("bdi", { class: json.startsWith('"') ? "string" : "literal" }, json);
  const inner = `${indent}  `;
  const parts = Array.isArray(json)
    ? json.map((item) => highlighted(item, inner))
    : json.fields.map(([name, value]) => [h("bdi", { class: "name" }, quote(name)), ": ", highlighted(value, inner)]);
  const [open, close] = Array.isArray(json) ? "[]" : "{}";
  if (toText(json).length <= LINE_LENGTH) return [open, parts.map((part, at) => [at > 0 && ", ", part]), close];
  return [open, parts.map((part, at) => [at > 0 ? ",\n" : "\n", inner, part]), `\n${indent}`, close];
}

export function showDocument(json: Json): HTMLElement {
  const text = toText(json);
  if (text.length <= MAX_SHOWN_LENGTH) return h("pre", { class: "document" }, highlighted(json, ""));
  const rest = h("span", { class: "quiet" }, `… and ${formatCount(text.length - MAX_SHOWN_LENGTH)} more characters`);
  return h("pre", { class: "document" }, text.slice(0, MAX_SHOWN_LENGTH), rest);
}
