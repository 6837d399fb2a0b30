import type { Value } from "@sherd/document";
import { type Keyword, type KeywordTable, type Rule, ruleFor, type Schema } from "./keyword.ts";
import { schemaIdentity } from "./scalar-keywords.ts";

const isArray = (value: Value): value is Value[] => Array.isArray(value);
const sizeRule = (keyword: Keyword): Rule => keyword.sizeRule(isArray, (items) => items.length, "items");

export const ARRAY_KEYWORDS: KeywordTable = {
  minItems: sizeRule,
  maxItems: sizeRule,
  uniqueItems(keyword) {
    if (!keyword.boolean()) return undefined;
    return ruleFor(
      isArray,
      (items) => firstRepeat(items) === undefined,
      (items) => ({ ...keyword.account("it holds one value twice", items), duplicatedValue: firstRepeat(items) }),
    );
  },
  items({ operand, subschema }) {
    const schemas = Array.isArray(operand) ? operand.map(subschema) : subschema(operand);
    return itemsRule((index) => (Array.isArray(schemas) ? schemas[index] : schemas));
  },
  additionalItems(keyword) {
    const schema = keyword.schemaOrBoolean();
    const listed = keyword.siblings.get("items");
    if (!Array.isArray(listed)) return undefined;
    if (schema) return itemsRule((index) => (index < listed.length ? undefined : schema));
    return ruleFor(
      isArray,
      (items) => items.length <= listed.length,
      (items) => ({
        specifiedAs: keyword.specifiedAs,
        reason: "it has more items than are listed",
        additionalItems: items.slice(listed.length),
      }),
    );
  },
};

function itemsRule(schemaAt: (index: number) => Schema | undefined): Rule {
  const firstBroken = (items: Value[]): number =>
    items.findIndex((item, index) => schemaAt(index)?.holds(item) === false);
  return ruleFor(
    isArray,
    (items) => firstBroken(items) < 0,
    (items) => {
      const itemIndex = firstBroken(items);
      return {
        reason: "an item breaks its schema",
        itemIndex,
        details: schemaAt(itemIndex)?.explain(items[itemIndex]),
      };
    },
  );
}

function firstRepeat(items: Value[]): Value | undefined {
  const seen = new Set<string>();
  return items.find((item) => seen.size === seen.add(schemaIdentity(item)).size);
}
