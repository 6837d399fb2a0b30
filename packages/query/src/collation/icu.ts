// Collation by the ICU inside Node.js, reached through native/src/collation.cc.
import type { StringComparator } from "@sherd/document";
import { loadAddon } from "@sherd/runtime";
import type { CollationSpec } from "./collation-spec.ts";

type Collator = { readonly brand: "collator" };

interface IcuCalls {
  findIcu(majorVersion: number): boolean;
  openCollator(locale: string): Collator;
  collate(collator: Collator, a: string, b: string): number;
  sortKey(collator: Collator, text: string): string;
}

/** How one collation compares strings. Two strings have the same key exactly if they compare as equal. */
export interface StringOrder {
  readonly compare: StringComparator;
  readonly key: (text: string) => string;
}

const STRENGTHS = ["primary", "secondary", "tertiary", "quaternary", "identical"];

/** False in a build of Node.js that hides ICU's functions from addons. */
export function hasSortKeys(): boolean {
  return (loadAddon().calls as IcuCalls).findIcu(Number.parseInt(process.versions.icu ?? "", 10));
}

/** Its keys, compared by their bytes, are in the collation's order. `hasSortKeys` must have said yes. */
export function icuOrder(spec: CollationSpec): StringOrder {
  const icu = loadAddon().calls as IcuCalls;
  const collator = icu.openCollator(localeId(spec));
  return {
    compare: (a, b) => (a === b ? 0 : icu.collate(collator, a, b)),
    key: (text) => icu.sortKey(collator, text),
  };
}

/** ICU takes a collation's options as keywords of its locale, as in `de@collation=phonebook;colNumeric=yes`. */
function localeId(spec: CollationSpec): string {
  const yesOrNo = (flag: boolean): string => (flag ? "yes" : "no");
  const keywords = [
    `colStrength=${STRENGTHS[spec.strength - 1]}`,
    `colCaseLevel=${yesOrNo(spec.caseLevel)}`,
    `colCaseFirst=${spec.caseFirst === "off" ? "no" : spec.caseFirst}`,
    `colNumeric=${yesOrNo(spec.numericOrdering)}`,
    `colAlternate=${spec.alternate}`,
    `kv=${spec.maxVariable}`,
    `colBackwards=${yesOrNo(spec.backwards)}`,
    "colNormalization=yes",
  ];
  return `${spec.locale}${spec.locale.includes("@") ? ";" : "@"}${keywords.join(";")}`;
}
