// The `{id}` of a path, and the document that it names.
import { Code, Doc, describe, JsonError, ObjectId, parseJson, SherdError, type Value } from "@sherd/document";
import type { Exchange } from "./exchange.ts";

/** What a path segment can mean, likeliest first. Text in double quotes is only ever that string. */
export function readingsOf(text: string): Value[] {
  if (/^[0-9a-f]{24}$/i.test(text)) return [new ObjectId(Buffer.from(text, "hex")), text];
  if (!/^(-?\d+(\.\d+)?|".*"|\{.*\})$/s.test(text)) return [text];
  try {
    const value = parseJson(text);
    return typeof value === "string" ? [value] : [value, text];
  } catch (error) {
    if (error instanceof JsonError) return [text];
    throw error;
  }
}

/** Under `$eq` the id is a value, whatever it looks like. */
export function byId(id: Value): Doc {
  return Doc.of({ _id: Doc.of({ $eq: id }) });
}

/** The first of these documents that exists. */
export async function lookUp(exchange: Exchange, ids: readonly Value[]): Promise<Doc | undefined> {
  const { collection } = exchange.segments;
  for (const reading of ids) {
    const reply = await exchange.run(
      Doc.of({
        find: collection,
        filter: byId(reading),
        limit: 1,
        singleBatch: true,
        $readPreference: exchange.readPreference,
      }),
    );
    const [found] = (reply.get("cursor") as Doc).get("firstBatch") as Doc[];
    if (found !== undefined) return found;
  }
  return undefined;
}

export function notFound({ segments }: Exchange): never {
  throw new SherdError(Code.NoMatchingDocument, `no document has the _id ${describe(segments.id)}`);
}
