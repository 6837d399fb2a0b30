// Turns text into terms: its words in lower case, without stop words, stemmed, and without diacritics.
import { createRequire } from "node:module";
import { STOP_WORDS } from "./stop-words.ts";

/**
 * What the terms of a stored index depend on: this code, the stemmers (which package.json pins), and Unicode's tables.
 * Raise the first number with any change to the first two.
 */
export const TOKENIZER_VERSION = `1/unicode-${process.versions.unicode}`;

const CODES: Readonly<Record<string, string>> = {
  da: "danish",
  de: "german",
  en: "english",
  es: "spanish",
  fi: "finnish",
  fr: "french",
  hu: "hungarian",
  it: "italian",
  nb: "norwegian",
  nl: "dutch",
  pt: "portuguese",
  ro: "romanian",
  ru: "russian",
  sv: "swedish",
  tr: "turkish",
};

const WORD_CHARACTER = String.raw`[^\p{Dash}\p{Pattern_Syntax}\p{Quotation_Mark}\p{Terminal_Punctuation}\p{White_Space}\u00ad\u30fb\uff65]`;
const WORD = new RegExp(`${WORD_CHARACTER}+`, "gu");
/** In English an apostrophe is part of its word. */
const ENGLISH_WORD = new RegExp(`(?:${WORD_CHARACTER}|')+`, "gu");
const ASCII = /^[\0-\x7f]*$/;
const MAX_CACHED_TERMS = 50_000;
/** A longer word is no word of any language. It is neither stemmed nor cached. */
const MAX_STEMMED_LENGTH = 128;

export interface Sensitivity {
  readonly toCase: boolean;
  readonly toDiacritics: boolean;
}

function withoutDiacritics(text: string): string {
  return ASCII.test(text)
    ? text
    : text
        .normalize("NFD")
        .replace(/\p{Diacritic}/gu, "")
        .normalize("NFC");
}

export class Language {
  readonly #name: string;
  readonly #stopWords: ReadonlySet<string>;
  readonly #stem: (word: string) => string;
  readonly #indexedTerms = new Map<string, string>();

  constructor(name: string) {
    this.#name = name;
    this.#stopWords = new Set(STOP_WORDS[name]?.split(/\s+/));
    const require = createRequire(import.meta.url);
    if (name === "none") this.#stem = (word) => word;
    else this.#stem = name === "english" ? require("porter2").stem : require(`@orama/stemmers/${name}`).stemmer;
  }

  /** The terms of a text in order, repeats included. Without `sensitivity`, they are as an index stores them. */
  terms(text: string, sensitivity?: Sensitivity): string[] {
    const terms: string[] = [];
    for (const word of text.match(this.#name === "english" ? ENGLISH_WORD : WORD) ?? []) {
      const term = sensitivity ? this.#termOf(word, sensitivity) : this.#indexedTermOf(word);
      if (term !== "") terms.push(term);
    }
    return terms;
  }

  /** The text without the differences that a search ignores. */
  fold(text: string, { toCase, toDiacritics }: Sensitivity): string {
    const cased = toCase ? text : this.#lowerCase(text);
    return toDiacritics ? cased : withoutDiacritics(cased);
  }

  #indexedTermOf(word: string): string {
    let term = this.#indexedTerms.get(word);
    if (term !== undefined) return term;
    // A copy, since a part of a string keeps all of that string in memory.
    const copy = Buffer.from(word).toString();
    term = this.#termOf(copy, { toCase: false, toDiacritics: false });
    if (this.#indexedTerms.size >= MAX_CACHED_TERMS) this.#indexedTerms.clear();
    if (word.length <= MAX_STEMMED_LENGTH) this.#indexedTerms.set(copy, term);
    return term;
  }

  /** Empty for a stop word. */
  #termOf(word: string, { toCase, toDiacritics }: Sensitivity): string {
    const lower = this.#lowerCase(word);
    if (this.#stopWords.has(lower)) return "";
    const cased = toCase ? word : lower;
    const stem = word.length > MAX_STEMMED_LENGTH ? cased : this.#stem(cased);
    return toDiacritics ? stem : withoutDiacritics(stem);
  }

  #lowerCase(text: string): string {
    if (this.#name === "turkish") return text.toLocaleLowerCase("tr");
    return ASCII.test(text) ? text.toLowerCase() : text.toLowerCase().replaceAll("ς", "σ").replaceAll("ſ", "s");
  }
}

const languages = new Map<string, Language>();

/** Takes a language's English name or its two-letter code, in any case, or "none". */
export function languageNamed(given: string): Language | undefined {
  const lower = given.toLowerCase();
  const name = Object.hasOwn(CODES, lower) ? CODES[lower] : lower;
  if (name !== "none" && !Object.hasOwn(STOP_WORDS, name)) return undefined;
  if (!languages.has(name)) languages.set(name, new Language(name));
  return languages.get(name);
}
