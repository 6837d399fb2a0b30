import { Code, Doc, describe, FieldParser, field, SherdError } from "@sherd/document";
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

const COLLATION = new FieldParser({
  locale: field.string.required(),
  caseLevel: field.boolean,
  caseFirst: field.choice(["upper", "lower", "off"]),
  strength: field.number.map((strength) => Number(wholePart(strength, "halfEven"))),
  numericOrdering: field.boolean,
  alternate: field.choice(["non-ignorable", "shifted"]),
  maxVariable: field.choice(["punct", "space"]),
  normalization: field.boolean,
  backwards: field.boolean.strict(),
  version: field.string,
});

/** Checks a `collation` document and adds its locale's defaults. The simple collation gives undefined. */
export function parseCollationSpec(document: Doc): CollationSpec | undefined {
  const { locale, strength = 3, version = SPEC_VERSION, ...given } = COLLATION.parse(document, "collation");
  if (!(strength >= 1 && strength <= 5)) throw new SherdError(Code.BadValue, "A collation's strength is 1 to 5.");
  if (locale === "simple") return undefined;

  const defaults = new Intl.Collator(languageTag(locale)).resolvedOptions();
  const spec: CollationSpec = {
    locale,
    caseLevel: given.caseLevel ?? false,
    caseFirst: given.caseFirst ?? (defaults.caseFirst === "upper" ? "upper" : "off"),
    strength,
    numericOrdering: given.numericOrdering ?? false,
    alternate: given.alternate ?? (defaults.ignorePunctuation ? "shifted" : "non-ignorable"),
    maxVariable: given.maxVariable ?? "punct",
    normalization: given.normalization ?? false,
    backwards: given.backwards ?? locale === "fr_CA",
  };
  if (version !== SPEC_VERSION) {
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
