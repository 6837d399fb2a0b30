// Finds where each document of a JSON array or a JSON sequence begins and ends, without parsing it.
import { MAX_MESSAGE_BYTES } from "@sherd/document";

export interface Piece {
  readonly line: number;
  readonly text: string;
}

const [LF, CR, BACKSLASH, COMMA, SLASH, STAR, SPACE, BYTE_ORDER_MARK] = [..."\n\r\\,/* \ufeff"].map((each) =>
  each.charCodeAt(0),
);
const [QUOTE, APOSTROPHE, BACKTICK] = [..."\"'`"].map((each) => each.charCodeAt(0));
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [..."{}[]"].map((each) => each.charCodeAt(0));

/**
 * Where the text stands. A "string" is anything between two equal marks, and so also the shell's /regular expression/,
 * in whose "class" a slash ends nothing. "slash" and "star" may be the start and the end of a comment.
 */
type Within =
  "structure" | "string" | "escape" | "class" | "classEscape" | "slash" | "comment" | "blockComment" | "star";

export class JsonSplitter {
  /** Set once the rest of the text cannot be divided. */
  fault: { readonly position: number; readonly problem: string } | undefined;
  readonly #isLineByLine: boolean;
  #line = 1;
  #isInArray = false;
  /** The line of the piece under way, or 0 between pieces. */
  #pieceLine = 0;
  /** Such a piece is dropped if it turns out to be a block comment. */
  #startsWithSlash = false;
  #held = "";
  #depth = 0;
  #within: Within = "structure";
  #closingMark = QUOTE;

  /** With `isLineByLine` a line end closes any piece, so that a broken line takes no other with it. */
  constructor(isLineByLine: boolean) {
    this.#isLineByLine = isLineByLine;
  }

  /** The pieces that end in this chunk, which must not end between a CR and its LF. */
  push(text: string): Piece[] {
    const pieces: Piece[] = [];
    let start = 0;
    for (let at = 0; at < text.length && this.fault === undefined; at++) {
      const unit = text.charCodeAt(at);
      if (unit === LF || unit === CR) {
        if (this.#pieceLine > 0 && this.#endsWithLine()) pieces.push(this.#take(text.slice(start, at)));
        if (unit === LF || text.charCodeAt(at + 1) !== LF) this.#line++;
        continue;
      }
      if (this.#pieceLine === 0) {
        if (this.#liesBetweenPieces(unit)) continue;
        this.#pieceLine = this.#line;
        this.#startsWithSlash = unit === SLASH;
        start = at;
      }
      if (this.#within !== "structure") {
        const closesComment = this.#within === "star" && unit === SLASH;
        this.#within = this.#after(unit);
        if (closesComment && this.#depth === 0 && this.#startsWithSlash) this.#take("");
      } else if (unit === QUOTE || (this.#depth > 0 && (unit === APOSTROPHE || unit === BACKTICK))) {
        this.#within = "string";
        this.#closingMark = unit;
      } else if (unit === SLASH) {
        this.#within = "slash";
        this.#closingMark = unit;
      } else if (unit === OPEN_BRACE || unit === OPEN_BRACKET) this.#depth++;
      else if (this.#depth > 0) {
        if ((unit === CLOSE_BRACE || unit === CLOSE_BRACKET) && --this.#depth === 0)
          pieces.push(this.#take(text.slice(start, at + 1)));
      } else if (this.#isInArray && (unit === COMMA || unit === CLOSE_BRACKET)) {
        pieces.push(this.#take(text.slice(start, at)));
        this.#isInArray = unit === COMMA;
      }
    }
    if (this.#pieceLine > 0) this.#held += text.slice(start);
    if (this.#held.length > MAX_MESSAGE_BYTES)
      this.#fail(this.#pieceLine, `a document goes on for more than ${MAX_MESSAGE_BYTES} characters`);
    return pieces;
  }

  /** The piece that the text ends in, if any. */
  end(): Piece[] {
    if (this.fault !== undefined) return [];
    if (this.#within === "blockComment" || this.#within === "star")
      this.#fail(this.#pieceLine, "a comment is never closed");
    else if (this.#isInArray)
      this.fault = {
        position: this.#pieceLine || this.#line,
        problem: 'the file ends before the closing "]", so it was cut short',
      };
    return this.#pieceLine > 0 && this.fault === undefined ? [this.#take("")] : [];
  }

  /** The state after a character inside a string or a comment. */
  #after(unit: number): Within {
    const within = this.#within;
    if (within === "slash" && (unit === SLASH || unit === STAR)) return unit === SLASH ? "comment" : "blockComment";
    if (within === "string" || within === "slash") {
      if (unit === this.#closingMark) return "structure";
      if (unit === BACKSLASH) return "escape";
      return unit === OPEN_BRACKET && this.#closingMark === SLASH ? "class" : "string";
    }
    if (within === "escape") return "string";
    if (within === "classEscape") return "class";
    if (within === "class") return unit === BACKSLASH ? "classEscape" : unit === CLOSE_BRACKET ? "string" : "class";
    if (within === "comment") return within;
    if (within === "star" && unit === SLASH) return "structure";
    return unit === STAR ? "star" : "blockComment";
  }

  #liesBetweenPieces(unit: number): boolean {
    if (this.#isLineByLine || unit !== (this.#isInArray ? CLOSE_BRACKET : OPEN_BRACKET))
      return unit <= SPACE || unit === COMMA || unit === BYTE_ORDER_MARK;
    this.#isInArray = !this.#isInArray;
    return true;
  }

  #endsWithLine(): boolean {
    const isInComment = this.#within === "blockComment" || this.#within === "star";
    if (isInComment ? this.#isLineByLine && this.#depth > 0 : this.#isLineByLine || this.#depth === 0) return true;
    if (this.#closingMark === QUOTE && this.#within !== "structure")
      this.#fail(this.#line, "a string has no closing quote");
    this.#within = isInComment ? "blockComment" : "structure";
    return false;
  }

  #fail(position: number, reason: string): void {
    this.fault ??= { position, problem: `${reason}; the rest of the file cannot be read` };
  }

  #take(tail: string): Piece {
    const piece = { line: this.#pieceLine, text: this.#held + tail };
    this.#held = "";
    this.#pieceLine = this.#depth = 0;
    this.#within = "structure";
    return piece;
  }
}
