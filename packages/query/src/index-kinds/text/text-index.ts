// A text index has an entry for each term of a document. Its key is the fields before the text, the term, the term's
// score in the document, and the fields after the text. So the documents of one term lie together, the best first.
import { afterPrefix, Code, compareKeys, type Doc, Double, type Key, KeyWriter, SherdError } from "@sherd/document";
import type { Collation } from "../../collation/collation.ts";
import { conjunctsOf, type Filter, type TextSearchFilter } from "../../filters/filter.ts";
import { type IndexBounds, type KeyInterval, WHOLE_INDEX } from "../../indexes/index-bounds.ts";
import { Index, type IndexDescription } from "../../indexes/index-definition.ts";
import { scoreTerms, TextSearch } from "../../text/text-query.ts";
import { FieldGroup } from "../ordinary/field-group.ts";
import { IndexedTexts } from "./indexed-texts.ts";

const CANNOT_BUILD_INDEX_KEYS = 201;

const writer = new KeyWriter(1024);
const SCORE = Buffer.alloc(8);

/** A score is a big-endian double with every bit inverted, so the highest comes first. */
function scoreBytes(score: number): Buffer {
  SCORE.writeDoubleBE(score);
  for (let i = 0; i < 8; i++) SCORE[i] ^= 0xff;
  return SCORE;
}

/** The score in an entry whose term starts at `termStart`. */
export function scoreInKey(bytes: Buffer, termStart: number): number {
  let at = termStart;
  while (bytes[at++] !== 0);
  for (let i = 0; i < 8; i++) SCORE[i] = bytes[at + i] ^ 0xff;
  return SCORE.readDoubleBE();
}

export class TextIndex extends Index {
  readonly isKeyedByFields = false;
  readonly texts: IndexedTexts;
  readonly #leading: FieldGroup;
  readonly #trailing: FieldGroup;

  constructor(description: IndexDescription) {
    // A document without terms has no entries in any case.
    super({ ...description, sparse: undefined });
    const fields = description.key.entries();
    const at = description.key.names.indexOf("_fts");
    this.texts = new IndexedTexts(description.options as Doc);
    this.#leading = new FieldGroup(this, fields.slice(0, at));
    this.#trailing = new FieldGroup(this, fields.slice(at + 2));
  }

  override get multikey(): boolean {
    return true;
  }

  override isAffectedBy(update: { mayChange(name: string): boolean }): boolean {
    return super.isAffectedBy(update) || this.texts.isAffectedBy(update);
  }

  override refuseWholeScan(): void {
    throw new SherdError(Code.BadValue, `The text index ${this.name} serves only $text, which needs no hint.`);
  }

  protected generateKeys(doc: Doc): Key[] {
    const path = this.#leading.pathOfArray(doc) ?? this.#trailing.pathOfArray(doc);
    if (path !== undefined)
      throw new SherdError(
        CANNOT_BUILD_INDEX_KEYS,
        `${path} is in the text index ${this.name}, so it cannot be an array.`,
      );
    const [[before], [after]] = [this.#leading.keys(doc), this.#trailing.keys(doc)];
    return this.encodeEach(scoreTerms(this.texts.of(doc)), ([term, score]) => {
      writer.raw(before);
      writer.value(term);
      writer.raw(scoreBytes(score));
      writer.raw(after);
      return writer.finish();
    });
  }

  keyValues(doc: Doc, key: Key): Doc {
    const [before] = this.#leading.keys(doc);
    const term = key.toString("utf8", before.length + 1, key.indexOf(0, before.length));
    return this.valuesOfFields(doc)
      .with("_fts", term)
      .with("_ftsx", new Double(scoreInKey(key, before.length)));
  }

  /** For a `$text` in one branch of an `$or`. */
  bounds(filter: Filter, collation: Collation | undefined): IndexBounds[] {
    const text = conjunctsOf(filter).find((conjunct) => conjunct.kind === "text");
    const prefix = text && this.prefixOf(filter, collation);
    return text && prefix ? [{ ...WHOLE_INDEX, intervals: termIntervals(prefix, this.searchFor(text)) }] : [];
  }

  searchFor({ query }: TextSearchFilter): TextSearch {
    return new TextSearch(query, this.texts.language);
  }

  /** The start of the keys of all matches. None unless the filter gives one value for each field before the text. */
  prefixOf(filter: Filter, collation: Collation | undefined): Key | undefined {
    const prefixes = this.#leading.prefixes(filter, collation);
    return prefixes?.length === 1 ? prefixes[0] : undefined;
  }
}

export function termIntervals(prefix: Key, { indexedTerms }: TextSearch): KeyInterval[] {
  const starts = indexedTerms.map((term) => {
    writer.raw(prefix);
    writer.value(term);
    return writer.finish();
  });
  return starts.sort(compareKeys).map((start) => ({ start, end: afterPrefix(start) }));
}
