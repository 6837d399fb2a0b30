import { Doc, describe, SherdError, type Value } from "@sherd/document";
import { type Language, languageNamed } from "../../text/language.ts";
import type { IndexedText } from "../../text/text-query.ts";

export const ALL_FIELDS = "$**";

/** Finds the strings of a document that a text index covers. */
export class IndexedTexts {
  readonly language: Language;
  readonly #weights: ReadonlyMap<string, number>;
  readonly #coversAll: boolean;
  /** The paths in `#weights`, and those on the way to them. */
  readonly #paths = new Set<string>();
  /** The field in which a document, or one inside it, names its own language. */
  readonly #override: string;

  constructor(options: Doc) {
    this.language = languageNamed(options.get("default_language") as string) as Language;
    this.#override = options.get("language_override") as string;
    this.#weights = new Map((options.get("weights") as Doc).entries() as [string, number][]);
    this.#coversAll = this.#weights.has(ALL_FIELDS);
    for (const path of this.#weights.keys()) {
      const parts = path.split(".");
      for (let length = 1; length <= parts.length; length++) this.#paths.add(parts.slice(0, length).join("."));
    }
  }

  /** Whether a change to the top-level fields that `update` names could change the texts or their language. */
  isAffectedBy(update: { mayChange(name: string): boolean }): boolean {
    return this.#coversAll || [this.#override, ...this.#paths].some((path) => update.mayChange(path));
  }

  of(doc: Doc): IndexedText[] {
    const texts: IndexedText[] = [];
    this.#addFields(texts, doc, "", this.language);
    return texts;
  }

  #addFields(texts: IndexedText[], doc: Doc, prefix: string, inherited: Language): void {
    const { names, values } = doc;
    const language = this.#languageOf(doc) ?? inherited;
    for (let i = 0; i < names.length; i++) {
      const path = prefix + names[i];
      if (this.#coversAll ? names[i] !== this.#override : this.#paths.has(path))
        this.#addValue(texts, values[i], path, language);
    }
  }

  #addValue(texts: IndexedText[], value: Value, path: string, language: Language): void {
    if (typeof value === "string") {
      const weight = this.#weights.get(path) ?? (this.#coversAll ? 1 : undefined);
      if (weight !== undefined) texts.push({ text: value, language, weight });
    } else if (value instanceof Doc) this.#addFields(texts, value, `${path}.`, language);
    else if (Array.isArray(value))
      for (const item of value)
        if (this.#coversAll || !Array.isArray(item)) this.#addValue(texts, item, path, language);
  }

  #languageOf(doc: Doc): Language | undefined {
    const name = doc.get(this.#override);
    const language = typeof name === "string" ? languageNamed(name) : undefined;
    if (name === undefined || language !== undefined) return language;
    throw new SherdError(
      typeof name === "string" ? 17262 : 17261,
      `The text index takes the field ${this.#override} as a language, and knows none named ${describe(name)}. ` +
        "Its option language_override can name another field.",
    );
  }
}
