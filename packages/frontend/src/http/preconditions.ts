// ETags, `If-Match` and `If-None-Match`, as RFC 9110 has them.
import { createHash } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { Code, type Doc, SherdError } from "@sherd/document";
import { HttpError } from "./statuses.ts";

const TAG_BYTES = 16;
const TAG = /^(W\/)?"[^"]*"$/;

/** It follows from the stored bytes alone, so every router gives the same, whoever wrote the document. */
export function etagOf(document: Doc): string {
  return `"${createHash("sha256").update(document.bson).digest().toString("base64url", 0, TAG_BYTES)}"`;
}

function parseTags(name: string, header: string | undefined): string[] | undefined {
  const tags = header?.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? [];
  if (header === undefined) return undefined;
  if (header === "*" || (tags.length > 0 && tags.every((tag) => TAG.test(tag)))) return tags;
  throw new SherdError(Code.BadValue, `${name} takes *, or ETags with their double quotes`);
}

type Header = "If-Match" | "If-None-Match";

export class Preconditions {
  readonly #match: string[] | undefined;
  readonly #noneMatch: string[] | undefined;

  constructor(headers: IncomingHttpHeaders) {
    this.#match = parseTags("If-Match", headers["if-match"]);
    // Only this header compares weakly.
    this.#noneMatch = parseTags("If-None-Match", headers["if-none-match"])?.map((tag) => tag.replace(/^W\//, ""));
  }

  get areGiven(): boolean {
    return this.#match !== undefined || this.#noneMatch !== undefined;
  }

  /** The header that the document, or its absence, does not satisfy. */
  unmetBy(current: Doc | undefined): Header | undefined {
    const isAmong = (tags: string[]): boolean =>
      current !== undefined && (tags[0] === "*" || tags.includes(etagOf(current)));
    if (this.#match !== undefined && !isAmong(this.#match)) return "If-Match";
    return this.#noneMatch !== undefined && isAmong(this.#noneMatch) ? "If-None-Match" : undefined;
  }
}

export function preconditionFailed(header: Header): HttpError {
  const reason = header === "If-Match" ? "has changed or gone; read it again" : "exists as named";
  return new HttpError(412, Code.WriteConflict, `${header} does not hold: the document ${reason}`);
}
