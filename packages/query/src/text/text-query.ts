// The operand of `$text`, and its test on the texts of one document.
import { Code, Doc, describe, SherdError, type Value } from "@sherd/document";
import { type Language, languageNamed, type Sensitivity } from "./language.ts";

const OPTION_TYPES = new Map([
  ["$search", "string"],
  ["$language", "string"],
  ["$caseSensitive", "boolean"],
  ["$diacriticSensitive", "boolean"],
]);

/** A phrase in quotes or a run of other characters. After a space, a minus sign before either negates it. */
const PART = /((?<!\S)-+)?(?:"([^"]*)"|([^\s"]+))/g;

export interface TextQuery {
  readonly search: string;
  /** None stands for the index's. */
  readonly language: Language | undefined;
  /** None if it ignores both case and diacritics. */
  readonly sensitivity: Sensitivity | undefined;
}

/** One string of a document that a text index covers. */
export interface IndexedText {
  readonly text: string;
  readonly language: Language;
  readonly weight: number;
}

export function parseTextQuery(operand: Value): TextQuery {
  if (!(operand instanceof Doc))
    throw new SherdError(Code.BadValue, '$text takes a document such as {$search: "cake"}.');
  const search = operand.get("$search");
  if (search === undefined) throw new SherdError(4, "$text needs $search.");
  for (const [name, value] of operand.entries()) {
    const type = OPTION_TYPES.get(name);
    if (type === undefined) throw new SherdError(Code.BadValue, `$text has no option ${describe(name)}.`);
    if (typeof value !== type)
      throw new SherdError(Code.TypeMismatch, `${name} must be a ${type}, not ${describe(value)}.`);
  }
  const name = (operand.get("$language") as string | undefined) || undefined;
  const language = name === undefined ? undefined : languageNamed(name);
  if (name !== undefined && language === undefined)
    throw new SherdError(Code.BadValue, `Text search has no language ${describe(name)}; "none" works for any.`);
  const [toCase, toDiacritics] = [operand.get("$caseSensitive") === true, operand.get("$diacriticSensitive") === true];
  const sensitivity = toCase || toDiacritics ? { toCase, toDiacritics } : undefined;
  return { search: search as string, language, sensitivity };
}

/** A query's words and phrases in one language. */
export class TextSearch {
  /** A match has at least one of these in the index. */
  readonly indexedTerms: readonly string[];
  /** Every document that has one of `indexedTerms` matches. */
  readonly isExact: boolean;
  /** As `explain` shows the query. */
  readonly parsed: Doc;
  readonly #sensitivity: Sensitivity | undefined;
  readonly #terms: ReadonlySet<string>;
  readonly #negatedTerms: ReadonlySet<string>;
  readonly #phrases: string[] = [];
  readonly #negatedPhrases: string[] = [];

  constructor({ search, language: chosen, sensitivity }: TextQuery, indexLanguage: Language) {
    const language = chosen ?? indexLanguage;
    const wanted: string[] = [];
    const unwanted: string[] = [];
    for (const [, minus, phrase, words] of search.matchAll(PART)) {
      if (phrase !== undefined) (minus ? this.#negatedPhrases : this.#phrases).push(phrase);
      if (!minus) wanted.push(phrase ?? words);
      else if (words !== undefined) unwanted.push(words);
    }
    this.#sensitivity = sensitivity;
    this.#terms = new Set(language.terms(wanted.join(" "), sensitivity));
    this.#negatedTerms = new Set(language.terms(unwanted.join(" "), sensitivity));
    this.indexedTerms = [...new Set(language.terms(wanted.join(" ")))];
    this.isExact = !sensitivity && this.#negatedTerms.size + this.#phrases.length + this.#negatedPhrases.length === 0;
    this.parsed = Doc.of({
      terms: [...this.#terms].sort(),
      negatedTerms: [...this.#negatedTerms].sort(),
      phrases: this.#phrases,
      negatedPhrases: this.#negatedPhrases,
    });
  }

  /** `spend` is told the work of each search for a phrase. */
  matches(texts: readonly IndexedText[], spend: (steps: number) => void): boolean {
    let hasTerm = false;
    for (const { text, language } of texts) {
      for (const term of language.terms(text, this.#sensitivity)) {
        if (this.#negatedTerms.has(term)) return false;
        hasTerm ||= this.#terms.has(term);
      }
    }
    if (!hasTerm || this.#phrases.length + this.#negatedPhrases.length === 0) return hasTerm;
    const sensitivity = this.#sensitivity ?? { toCase: false, toDiacritics: false };
    const folded = texts.map(({ text, language }) => ({ text: language.fold(text, sensitivity), language }));
    const occurs = (phrase: string): boolean =>
      folded.some(({ text, language }) => {
        spend(1 + (text.length >> 6));
        return text.includes(language.fold(phrase, sensitivity));
      });
    return this.#phrases.every(occurs) && !this.#negatedPhrases.some(occurs);
  }
}

/**
 * How much each term says about a document, as MongoDB scores it. In one string, each repeat of a term adds half of what
 * the one before did; that is scaled by the term's share of the string, and by a tenth more if it is the whole string.
 */
export function scoreTerms(texts: readonly IndexedText[]): Map<string, number> {
  const scores = new Map<string, number>();
  for (const { text, language, weight } of texts) {
    const terms = language.terms(text);
    const counts = new Map<string, number>();
    for (const term of terms) counts.set(term, (counts.get(term) ?? 0) + 1);
    for (const [term, count] of counts) {
      const frequency = 2 - 0.5 ** (count - 1);
      const share = (0.5 * count) / terms.length + 0.5;
      const isWhole = text.length === term.length && text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) === term;
      scores.set(term, (scores.get(term) ?? 0) + weight * frequency * share * (isWhole ? 1.1 : 1));
    }
  }
  return scores;
}
