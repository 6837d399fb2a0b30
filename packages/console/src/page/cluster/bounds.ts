import { type Child, h, named } from "../base/dom.ts";
import type { Bound, Range } from "./status.ts";

const MAX_VALUE_LENGTH = 80;

function formatValue(value: unknown): string {
  const [[name, inner] = []] = typeof value === "object" && value !== null ? Object.entries(value) : [];
  if (name === "$minKey") return "MinKey";
  if (name === "$maxKey") return "MaxKey";
  const isPlain = typeof inner === "string" && /^\$(oid|date|number[A-Z]\w+)$/.test(name ?? "");
  const letters = [...(isPlain ? inner : JSON.stringify(value))];
  return letters.length > MAX_VALUE_LENGTH ? `${letters.slice(0, MAX_VALUE_LENGTH).join("")}…` : letters.join("");
}

/** A bound or a key pattern. */
export function showBound(bound: Bound): HTMLElement {
  const fields = Object.entries(bound).map(([name, value], at) => [
    at > 0 && ", ",
    named(name),
    ": ",
    named(formatValue(value)),
  ]);
  return h("code", {}, "{ ", fields, " }");
}

export function showRange({ min, max }: Range): Child {
  return [showBound(min), h("span", { class: "quiet" }, " up to "), showBound(max)];
}

/** Equal for equal bounds. */
export function boundId(bound: Bound): string {
  return JSON.stringify(bound);
}
