// What `$meta` reads travels in one field of the document, so it passes through sorts, spills and the network like any
// other. A search adds that field only if its filter asks for it, and `metadata/` removes it from the results.
import { Doc, type Value } from "@sherd/document";

export const METADATA_FIELD = "__sherd_metadata";
/** The internal filter operator that asks for metadata by name. */
export const METADATA_OPERATOR = "$_metadata";
export const SCORE_PATH = `${METADATA_FIELD}.textScore`;
export const DISTANCE_PATH = `${METADATA_FIELD}.geoNearDistance`;

export function withMetadata(document: Doc, name: string, value: Value | undefined): Doc {
  const metadata = document.get(METADATA_FIELD);
  return document.with(METADATA_FIELD, (metadata instanceof Doc ? metadata : Doc.EMPTY).with(name, value));
}
