// Finds where each document of a JSON array or a JSON sequence begins and ends, without parsing it.
import { MAX_MESSAGE_BYTES } from "@sherd/document";

export interface Piece {
  readonly line: number;
  readonly text: string;
}

const [LF, CR, QUOTE, BACKSLASH, COMMA, SLASH, SPACE, BYTE_ORDER_MARK] = [...'\n\r"\\,/ \ufeff'].map((each) =>
  each.charCodeAt(0),
);
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [..."{}[]"].map((each) => each.charCodeAt(0));

export class JsonSplitter {
  /** Set once the rest of the text cannot be divided. */
  fault: { readonly position: number; readonly problem: string } | undefined;
  readonly #isLineByLine: boolean;
  #line = 1;
  #isInArray = false;
  /** The line of the piece under way, or 0 between pieces. */
  #pieceLine = 0;
  #held = "";
  #depth = 0;
  #within: "structure" | "string" | "escape" | "comment" = "structure";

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
        start = at;
      }
      if (this.#within === "string") {
        if (unit === QUOTE) this.#within = "structure";
        else if (unit === BACKSLASH) this.#within = "escape";
      } else if (this.#within === "escape") this.#within = "string";
      else if (this.#within === "comment") continue;
      else if (unit === QUOTE) this.#within = "string";
      else if (unit === SLASH) this.#within = "comment";
      else if (unit === OPEN_BRACE || unit === OPEN_BRACKET) this.#depth++;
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
    if (this.#isInArray)
      this.fault = {
        position: this.#pieceLine || this.#line,
        problem: 'the file ends before the closing "]", so it was cut short',
      };
    return this.#pieceLine > 0 && !this.#isInArray ? [this.#take("")] : [];
  }

  #liesBetweenPieces(unit: number): boolean {
    if (this.#isLineByLine || unit !== (this.#isInArray ? CLOSE_BRACKET : OPEN_BRACKET))
      return unit <= SPACE || unit === COMMA || unit === BYTE_ORDER_MARK;
    this.#isInArray = !this.#isInArray;
    return true;
  }

  #endsWithLine(): boolean {
    if (this.#isLineByLine || this.#depth === 0) return true;
    if (this.#within === "comment") this.#within = "structure";
    if (this.#within !== "structure") this.#fail(this.#line, "a string has no closing quote");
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
