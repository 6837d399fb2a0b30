// The one place where bytes become text.
import { describe } from "@sherd/document";
import { note, showProgress } from "../terminal/terminal.ts";
import type { InputFile } from "./input-file.ts";

export const LINE_END = /\r\n?|\n/g;
const HEAD_CHARACTERS = 128 * 1024;
const WESTERN = "windows-1252";

/** What other code pages, and UTF-8 among them, look like when read as the Western one. */
const NOT_WESTERN =
  /[\u0080-\u009f‚ƒ†‡ˆ‹›˜¤¦¨¬¯¸¹ÞþÐðÝý]|[À-ÿ]{4}|(?<![a-zA-Z\u0080-\uffff])[À-ÿ]{2,}(?![a-zA-Z\u0080-\uffff])|[Â-ô][¡-ª°-º¼-¿€‰ŠŒŽšœžŸ]|[ÂÃÅâ][^\0-\x7fÀ-ÿ]|[a-z][³¿¾¥£±][a-z]|[¡-¿]{3}/;

/** The encoding that the first bytes give away. */
function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff") throw new Error("the file is in UTF-32; save it as UTF-8");
  if (start === "504b0304" || start === "d0cf11e0")
    throw new Error("this is a workbook or a zip archive; save the sheet as CSV, or unpack it");
  if (start.startsWith("efbbbf")) return "utf-8";
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return "utf-16le";
  return /^(feff|00(?!00)..00)/.test(start) ? "utf-16be" : undefined;
}

function checkedName(encoding: string): string {
  try {
    return new TextDecoder(encoding).encoding;
  } catch {
    throw new Error(`there is no encoding ${describe(encoding)}; give a name such as windows-1250, gbk or shift_jis`);
  }
}

export class TextFile {
  readonly #input: InputFile;
  readonly #encoding: string;

  private constructor(input: InputFile, encoding: string) {
    this.#input = input;
    this.#encoding = encoding;
  }

  /** Reads the whole file once, so that nothing is stored from one that turns out to be in another encoding. */
  static async open(input: InputFile, chosen: string | undefined): Promise<TextFile> {
    const [named, marked] = [chosen && checkedName(chosen), markedEncoding(await input.head())];
    if (named && marked && named !== marked)
      note(`the file's first bytes show that it is ${marked}, so it is not read as ${named}`);
    const known = marked ?? named;
    const file = new TextFile(input, known ?? "utf-8");
    if (await file.#isValid()) return file;
    const fault = await file.#find(/\ufffd/);
    const western = new TextFile(input, WESTERN);
    if (known === undefined && (await western.#find(NOT_WESTERN)) === undefined) {
      note(
        `the file is not UTF-8 and is read as ${WESTERN}, in which ${await western.#find(/[^\0-\x7f]/)}; --encoding names another code page`,
      );
      return western;
    }
    throw new Error(
      `the file is not valid ${file.#encoding}: ${fault}. Mend that, or name the file's code page with --encoding, such as windows-1252, windows-1251, gbk or shift_jis`,
    );
  }

  get fraction(): number {
    return this.#input.fraction;
  }

  /** No chunk ends between a CR and its LF. */
  async *chunks(fatal = true): AsyncGenerator<string> {
    const decoder = new TextDecoder(this.#encoding, { fatal });
    let held = "";
    for await (const bytes of this.#input.chunks()) {
      const text = held + decoder.decode(bytes, { stream: true });
      held = text.endsWith("\r") ? "\r" : "";
      yield held ? text.slice(0, -1) : text;
    }
    yield held + decoder.decode();
  }

  /** The start of the text; whole lines, if it has several. */
  async head(): Promise<string> {
    let head = "";
    for await (const text of this.chunks()) {
      head += text;
      if (head.length <= HEAD_CHARACTERS) continue;
      return head.slice(0, Math.max(head.lastIndexOf("\n"), head.lastIndexOf("\r")) + 1) || head;
    }
    return head;
  }

  async #isValid(): Promise<boolean> {
    try {
      for await (const _ of this.chunks()) showProgress("checking the encoding", this.fraction);
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_ENCODING_INVALID_ENCODED_DATA") return false;
      throw error;
    }
  }

  /** Describes the first match. */
  async #find(pattern: RegExp): Promise<string | undefined> {
    let line = 1;
    for await (const text of this.chunks(false)) {
      const at = text.search(pattern);
      const before = (at < 0 ? text : text.slice(0, at)).split(LINE_END);
      line += before.length - 1;
      if (at < 0) continue;
      return `line ${line} has ${describe(before[before.length - 1].slice(-15) + text.slice(at, at + 15).split(LINE_END)[0])}`;
    }
    return undefined;
  }
}
