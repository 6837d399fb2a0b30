// A find, a page at a time. No router keeps anything between pages: the token has the sort values of the last document,
// and the next page is a new find for what sorts after them. `_id` ends every sort, so that documents have one order.
import { createHash } from "node:crypto";
import {
  BsonType,
  Code,
  Doc,
  FieldParser,
  field,
  MAX_DOCUMENT_BYTES,
  parseBson,
  SherdError,
  typeOf,
  type Value,
} from "@sherd/document";
import { VIEWS } from "@sherd/protocol";
import {
  compileFindProjection,
  compileSort,
  parseCollation,
  parseFilter,
  parseSort,
  Scope,
  type SortField,
} from "@sherd/query";
import { Budget } from "@sherd/runtime";
import type { Exchange } from "./exchange.ts";

const [DEFAULT_PAGE_DOCUMENTS, MAX_PAGE_DOCUMENTS] = [100, 10_000];
const MAX_TOKEN_LENGTH = 6000;
const PROJECTION_TIME_LIMIT_MS = 60_000;
/** Query operators do not compare these as a sort does. */
const IRREGULAR_TYPES = [BsonType.Array, BsonType.Regex, BsonType.Undefined, BsonType.MinKey, BsonType.MaxKey];

const QUERY = new FieldParser({
  filter: field.document,
  sort: field.document,
  projection: field.document,
  maxTimeMS: field.integer,
  pageSize: field.integer,
});
const POSITION = new FieldParser({
  query: field.string.required(),
  values: field.array.required(),
  ties: field.count(1).required(),
});

/** `ties` counts the documents given so far that have these values. Only views and some sharded collections have several. */
interface Position {
  readonly values: Value[];
  readonly ties: number;
}

export interface Page {
  readonly documents: Doc[];
  readonly nextToken: string | undefined;
}

function decodeToken(token: string, query: string, fields: readonly SortField[]): Position {
  try {
    const position = POSITION.parse(parseBson(Buffer.from(token, "base64url")), "pageToken");
    if (position.query === query && position.values.length === fields.length) return position;
  } catch (error) {
    if (!(error instanceof SherdError)) throw error;
  }
  throw new SherdError(Code.BadValue, "pageToken is none that this collection gave for this filter and sort");
}

function encodeToken(query: string, { values, ties }: Position): string {
  const token = Doc.of({ query, values, ties }).bson.toString("base64url");
  if (token.length <= MAX_TOKEN_LENGTH) return token;
  throw new SherdError(Code.BadValue, "a document's sort values are too long for a pageToken; sort by shorter fields");
}

/**
 * Conditions that leave out most of what sorts before the values, and nothing else. They are negations, because `$gt`
 * would also leave out the values of later types.
 */
function notBefore(fields: readonly SortField[], values: readonly Value[]): Doc[] {
  const conditions: Doc[] = [];
  const equalSoFar: Doc[] = [];
  for (const [i, { path, descending }] of fields.entries()) {
    // Two paths into one array sort by the same element, but would match different ones.
    const mayShareArray = fields.slice(0, i).some((earlier) => earlier.path.split(".")[0] === path.split(".")[0]);
    if (IRREGULAR_TYPES.includes(typeOf(values[i])) || mayShareArray) break;
    const on = (operator: string, operand: Value): Doc =>
      Doc.fromFields([path], [Doc.fromFields([operator], [operand])]);
    const before = on(descending ? "$gt" : "$lt", values[i]);
    conditions.push(
      i === 0 ? on("$not", before.values[0]) : Doc.of({ $nor: [Doc.of({ $and: [...equalSoFar, before] })] }),
    );
    if (i === 0 && !descending && values[i] !== null && !path.includes(".")) conditions.push(on("$ne", null));
    equalSoFar.push(on("$eq", values[i]));
  }
  return conditions;
}

/** `parameters` are those of the find, with `pageSize`. */
export async function readPage(exchange: Exchange, parameters: Doc, token: string | undefined): Promise<Page> {
  const { db, collection } = exchange.segments;
  const given = QUERY.parse(parameters, "a find by pages");
  const {
    filter = Doc.EMPTY,
    sort: asked = Doc.EMPTY,
    projection,
    maxTimeMS,
    pageSize = DEFAULT_PAGE_DOCUMENTS,
  } = given;
  if (pageSize < 1 || pageSize > MAX_PAGE_DOCUMENTS)
    throw new SherdError(Code.BadValue, `pageSize must be from 1 to ${MAX_PAGE_DOCUMENTS}`);
  if (asked.values.some((direction) => direction instanceof Doc))
    throw new SherdError(Code.BadValue, "pages can be sorted only by fields");
  const sort = asked.has("_id") ? asked : asked.with("_id", parseSort(asked).at(-1)?.descending ? -1 : 1);
  const fields = parseSort(sort);
  const query = createHash("sha256")
    .update(Doc.of({ db, collection, filter, sort }).bson)
    .digest("base64url")
    .slice(0, 12);
  const start = token === undefined ? undefined : decodeToken(token, query, fields);
  const narrowed = start === undefined ? filter : Doc.of({ $and: [filter, ...notBefore(fields, start.values)] });
  // Looked up once a find has run, which makes the router know the collection.
  const collation = () => {
    const { view } = exchange.router.catalog;
    return parseCollation(
      (view.get(VIEWS, `${db}.${collection}`) ?? view.collection(`${db}.${collection}`)?.definition)?.collation,
    );
  };
  const finish = (documents: Doc[], next?: Position): Page => {
    const scope = new Scope({
      collation: collation(),
      budget: new Budget(exchange.router.clock.now() + (maxTimeMS || PROJECTION_TIME_LIMIT_MS)),
    });
    const project = projection?.size ? compileFindProjection(projection, parseFilter(filter), scope) : undefined;
    return {
      documents: project ? documents.map((each) => project.apply(each)) : documents,
      nextToken: next && encodeToken(query, next),
    };
  };

  for (let limit = pageSize + (start?.ties ?? 0) + 1; ; limit *= 4) {
    const documents: Doc[] = [];
    let [last, tiesToSkip, seen, sizeBytes] = [start, start?.ties ?? 0, 0, 0];
    const find = Doc.of({
      find: collection,
      filter: narrowed,
      sort,
      limit: BigInt(limit),
      batchSize: pageSize + 2,
      maxTimeMS: parameters.get("maxTimeMS"),
    });
    for await (const batch of exchange.batches(find)) {
      const order = compileSort(fields, collation());
      seen += batch.length;
      for (const document of batch) {
        const values = order.values(document);
        const fromStart = start === undefined ? 1 : order.compare(values, start.values);
        if (fromStart < 0 || (fromStart === 0 && tiesToSkip-- > 0)) continue;
        if (documents.length === pageSize || sizeBytes >= MAX_DOCUMENT_BYTES) return finish(documents, last);
        last = { values, ties: last !== undefined && order.compare(values, last.values) === 0 ? last.ties + 1 : 1 };
        documents.push(document);
        sizeBytes += document.sizeBytes;
      }
    }
    if (seen < limit) return finish(documents);
  }
}
