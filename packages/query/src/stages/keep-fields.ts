// An internal stage that keeps shards from sending fields which the merging side does not read.
import { Doc, type Value } from "@sherd/document";
import { type Fields, pickFields } from "../pipeline/fields.ts";
import type { MapStage } from "../pipeline/stage.ts";

/** No stage at all if every field is needed. */
export function keepFieldsBson(fields: Fields): Doc[] {
  return fields === undefined ? [] : [Doc.of({ $_keepFields: [...fields] })];
}

export function parseKeepFields(spec: Value): MapStage {
  const fields = new Set(spec as string[]);
  return {
    bson: Doc.of({ $_keepFields: spec }),
    isIndependent: true,
    isOneToOne: true,
    needs: () => fields,
    map: (document) => pickFields(document, fields),
  };
}
