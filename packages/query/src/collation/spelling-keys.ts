// Collation by `Intl` alone, which has no sort keys. Indexes stored by format 1 have these keys until they are rebuilt,
// and so does every index under a build of Node.js that hides ICU's functions.
import { compareStrings, type StringComparator } from "@sherd/document";
import { firstPassing } from "../binary-search.ts";
import { type CollationSpec, languageTag } from "./collation-spec.ts";
import type { StringOrder } from "./icu.ts";

const CACHE_SIZE = 20_000;
const CLUSTER = /\P{M}\p{M}{0,8}|\p{M}/gu;
const ASCII = /^[\0-\x7f]*$/;

/** Its keys are not in the collation's order. */
export function spellingOrder(spec: CollationSpec): StringOrder {
  const order = inTurn(levelsOf(spec));
  const keys = new SpellingKeys(order, { numeric: spec.numericOrdering, foldKana: spec.strength < 4 });
  const key = spec.strength === 5 ? (text: string) => text.normalize("NFD") : (text: string) => keys.of(text);
  // The keys have the last word on equality, so an index and a scan cannot disagree.
  return { compare: (a, b) => (a === b ? 0 : order(a, b) || compareStrings(key(a), key(b))), key };
}

function inTurn(levels: StringComparator[]): StringComparator {
  return levels.reduce((first, second) => (a, b) => first(a, b) || second(a, b));
}

/** `Intl` has only some of ICU's options; the others come from comparing again with a second collator. */
function levelsOf(spec: CollationSpec): StringComparator[] {
  const { strength, caseLevel, backwards } = spec;
  const tag = languageTag(spec.locale === "fr_CA" ? "fr" : spec.locale);
  const shifted = spec.alternate === "shifted";
  const level = (sensitivity: Intl.CollatorOptions["sensitivity"], locale = tag, shift = shifted): StringComparator => {
    const { compare } = new Intl.Collator(locale, {
      sensitivity,
      numeric: spec.numericOrdering,
      caseFirst: spec.caseFirst === "off" ? "false" : spec.caseFirst,
      ignorePunctuation: shift && spec.maxVariable === "punct",
    });
    if (!shift || spec.maxVariable === "punct") return compare;
    return (a, b) => compare(a.replace(/\p{White_Space}/gu, ""), b.replace(/\p{White_Space}/gu, ""));
  };
  const levels: StringComparator[] = [];
  if (backwards) levels.push(level("base"), level("accent", "fr-CA"));
  else if (strength === 1) levels.push(level("base"));
  else if (strength === 2 || caseLevel) levels.push(level("accent"));
  if (caseLevel) levels.push(level("case"));
  if (strength >= 3) levels.push(level("variant"));
  if (strength >= 4 && shifted) levels.push(level("variant", tag, false));
  return levels;
}

function span(first: number, last: number): string[] {
  return Array.from({ length: last - first + 1 }, (_, i) => String.fromCodePoint(first + i));
}

/** Where several of these spellings are equal, the earliest stands for them all. */
function preferredSpellings(): string[] {
  const letters = span(0x61, 0x7a);
  const digraphs = letters.flatMap((first) => letters.map((second) => first + second));
  const others = [...span(0xdf, 0x17f), ...span(0x3b1, 0x3c9), ...span(0x430, 0x45f)];
  const lower = [...letters, ...span(0x20, 0x40), ...span(0x5b, 0x60), ...span(0x7b, 0x7e), ...digraphs, ...others];
  return ["", ...lower, ...lower.map((text) => text.toUpperCase())].map((text) => text.normalize("NFD"));
}

/**
 * Gives equal strings one spelling, because `Intl` exposes no sort keys. A rewrite is kept only if the order
 * confirms it, so a string always equals its key, and strings that differ never share one.
 */
class SpellingKeys {
  readonly #order: StringComparator;
  readonly #numeric: boolean;
  readonly #rewrites: ((text: string) => string)[];
  readonly #clusters = new Map<string, string>();
  #spellings: string[] | undefined;

  constructor(order: StringComparator, options: { numeric: boolean; foldKana: boolean }) {
    this.#order = order;
    this.#numeric = options.numeric;
    this.#rewrites = [
      (text) => text.normalize("NFKD"),
      (text) => text.toLowerCase().normalize("NFD"),
      (text) => text.toUpperCase().toLowerCase().normalize("NFD"),
      (text) => text.replace(/^I/, "ı"),
    ];
    if (!options.foldKana) return;
    this.#rewrites.push(
      (text) => text.replace(/[ァ-ヶ]/g, (kana) => String.fromCharCode(kana.charCodeAt(0) - 0x60)),
      (text) => text.replace(/[ぁぃぅぇぉっゃゅょゎ]/g, (kana) => String.fromCharCode(kana.charCodeAt(0) + 1)),
    );
  }

  of(text: string): string {
    const isAscii = ASCII.test(text);
    const decomposed = isAscii ? text : text.normalize("NFD");
    const pieces = isAscii ? text.split("") : (decomposed.match(CLUSTER) ?? []);
    let key = "";
    for (const piece of pieces) key += this.#cluster(piece);
    if (key !== text && this.#order(key, text) !== 0) key = this.#inContext(pieces, decomposed);
    return this.#numeric ? this.#confirmed(key, key.replace(/(?<!\p{Nd})0+(?=\d)/gu, "")) : key;
  }

  /** For contractions, such as the Czech "ch", whose letters mean something else apart. */
  #inContext(pieces: string[], text: string): string {
    const folded = [...pieces];
    for (let i = 0; i < pieces.length; i++) {
      const before = folded.slice(Math.max(0, i - 2), i).join("");
      const after = pieces.slice(i + 1, i + 3).join("");
      const simpler = this.#cluster(pieces[i]);
      if (this.#order(before + simpler + after, before + pieces[i] + after) === 0) folded[i] = simpler;
    }
    return this.#confirmed(text, this.#confirmed(folded.join(""), folded.join("").toLowerCase()));
  }

  #confirmed(text: string, rewritten: string): string {
    return rewritten === text || this.#order(rewritten, text) === 0 ? rewritten : text;
  }

  /** The simplest equal of one letter with its marks. */
  #cluster(cluster: string): string {
    let key = this.#clusters.get(cluster);
    if (key !== undefined) return key;
    key = cluster;
    for (const rewrite of this.#rewrites) key = this.#confirmed(key, rewrite(key));
    for (const mark of key.match(/\p{M}/gu) ?? []) key = this.#confirmed(key, key.replace(mark, ""));
    key =
      this.#preferred(key) ?? this.#confirmed(key, Array.from(key, (char) => this.#preferred(char) ?? char).join(""));
    if (this.#clusters.size >= CACHE_SIZE) this.#clusters.clear();
    this.#clusters.set(cluster, key);
    return key;
  }

  #preferred(text: string): string | undefined {
    // The sort is stable, so the first spelling that is not less is the most preferred of its equals.
    this.#spellings ??= preferredSpellings().sort(this.#order);
    const spellings = this.#spellings;
    const found = spellings[firstPassing(0, spellings.length - 1, (at) => this.#order(spellings[at], text) >= 0)];
    return this.#order(found, text) === 0 ? found : undefined;
  }
}
