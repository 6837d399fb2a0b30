import { Code, Doc, describe, isNumeric, SherdError, typeName, type Value } from "@sherd/document";
import { wholePart } from "../numbers/index.ts";

/** The only value of `version` that drivers and dumps know. It does not say which ICU runs here. */
const SPEC_VERSION = "57.1";
const VARIANTS = new Map([
  ["phonebook", "phonebk"],
  ["traditional", "trad"],
  ["dictionary", "dict"],
  ["gb2312han", "gb2312"],
]);

/** A collation with every option filled in. */
export interface CollationSpec {
  locale: string;
  caseLevel: boolean;
  caseFirst: "upper" | "lower" | "off";
  strength: number;
  numericOrdering: boolean;
  alternate: "non-ignorable" | "shifted";
  maxVariable: "punct" | "space";
  normalization: boolean;
  backwards: boolean;
}

const FIELD_TYPES = new Map([
  ["locale", "string"],
  ["caseLevel", "bool"],
  ["caseFirst", "string"],
  ["strength", "number"],
  ["numericOrdering", "bool"],
  ["alternate", "string"],
  ["maxVariable", "string"],
  ["normalization", "bool"],
  ["backwards", "bool"],
  ["version", "string"],
]);

/** Checks a `collation` document and adds its locale's defaults. The simple collation gives undefined. */
export function parseCollationSpec(given: Doc): CollationSpec | undefined {
  for (const [name, value] of given.entries()) checkField(name, value);
  const locale = given.get("locale");
  if (typeof locale !== "string") throw new SherdError(Code.IDLFailedToParse, "A collation needs a locale.");
  const strengthValue = given.get("strength");
  const strength = isNumeric(strengthValue) ? Number(wholePart(strengthValue, "halfEven")) : 3;
  if (!(strength >= 1 && strength <= 5)) throw new SherdError(Code.BadValue, "A collation's strength is 1 to 5.");
  const caseFirst = choice(given, "caseFirst", ["upper", "lower", "off"]);
  const alternate = choice(given, "alternate", ["non-ignorable", "shifted"]);
  const maxVariable = choice(given, "maxVariable", ["punct", "space"]) ?? "punct";
  if (locale === "simple") return undefined;

  const defaults = new Intl.Collator(languageTag(locale)).resolvedOptions();
  const flag = (name: string, fallback = false): boolean => (given.get(name) ?? fallback) === true;
  const spec: CollationSpec = {
    locale,
    caseLevel: flag("caseLevel"),
    caseFirst: caseFirst ?? (defaults.caseFirst === "upper" ? "upper" : "off"),
    strength,
    numericOrdering: flag("numericOrdering"),
    alternate: alternate ?? (defaults.ignorePunctuation ? "shifted" : "non-ignorable"),
    maxVariable,
    normalization: flag("normalization"),
    backwards: flag("backwards", locale === "fr_CA"),
  };
  if ((given.get("version") ?? SPEC_VERSION) !== SPEC_VERSION) {
    throw new SherdError(Code.IncompatibleCollationVersion, `The only collation version is ${SPEC_VERSION}.`);
  }
  if (spec.backwards && strength === 1) {
    throw new SherdError(Code.BadValue, "backwards orders accents, so it needs a strength of 2 or more.");
  }
  if (spec.caseFirst !== "off" && strength < 3 && !spec.caseLevel) {
    throw new SherdError(Code.BadValue, "caseFirst orders case, so it needs caseLevel or a strength of 3 or more.");
  }
  return spec;
}

export function formatCollationSpec(spec: CollationSpec): Doc {
  return Doc.of({ ...spec, version: SPEC_VERSION });
}

/** The BCP 47 tag of an ICU locale name such as `de@collation=phonebook`. */
export function languageTag(locale: string): string {
  const parts = /^([a-z]{2,3}(?:_[A-Z][a-z]{3})?(?:_[A-Z]{2})?)(_POSIX)?(?:@collation=([a-z\d]{3,11}))?$/.exec(locale);
  if (parts) {
    const [, name, posix, variant] = parts;
    const type = variant === "standard" ? undefined : (VARIANTS.get(variant) ?? variant);
    const tag = name.replaceAll("_", "-") + (posix ? "-u-va-posix" : type ? `-u-co-${type.slice(0, 8)}` : "");
    const known = Intl.Collator.supportedLocalesOf(tag).length > 0;
    if (known && (type === undefined || new Intl.Collator(tag).resolvedOptions().collation === type)) return tag;
  }
  throw new SherdError(Code.BadValue, `${describe(locale)} is no collation locale that this server has.`);
}

function checkField(name: string, value: Value): void {
  const type = FIELD_TYPES.get(name);
  if (type === undefined) throw new SherdError(Code.IDLUnknownField, `A collation has no option ${describe(name)}.`);
  if (value === null && name !== "backwards") return;
  if ((isNumeric(value) ? "number" : typeName(value)) !== type) {
    throw new SherdError(Code.TypeMismatch, `A collation's ${name} must be a ${type}, not ${typeName(value)}.`);
  }
}

function choice<const T extends string>(given: Doc, name: string, allowed: readonly T[]): T | undefined {
  const value = given.get(name) ?? null;
  const chosen = allowed.find((option) => option === value);
  if (value === null || chosen) return chosen;
  throw new SherdError(Code.BadValue, `A collation's ${name} is one of ${allowed.join(", ")}.`);
}
