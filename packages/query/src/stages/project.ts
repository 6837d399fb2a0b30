// $project, $set (also named $addFields) and $unset.
import { Doc, SherdError, typeName, type Value } from "@sherd/document";
import { type Fields, fieldNamedBy, NO_FIELDS, topField, withPaths, withReadsOf } from "../pipeline/fields.ts";
import { documentSpec } from "../pipeline/options.ts";
import type { MapStage, ParseContext } from "../pipeline/stage.ts";
import { compileExclusion, compileProjectStage, compileSetStage, type Projection } from "../projection/index.ts";

function projectionStage(bson: Doc, projection: Projection): MapStage {
  const { kind, paths, computedPaths, expressions } = projection;
  const changed = new Set([...computedPaths, ...(kind === "exclusion" ? paths : [])].map(topField));
  const kept = new Set(paths);
  // A computed path follows the arrays that the input has on the way, so it is read too.
  const copied = (later: Fields): Fields =>
    kind === "inclusion" ? withPaths(NO_FIELDS, [...paths, ...computedPaths]) : later;
  return {
    bson,
    isIndependent: true,
    isOneToOne: true,
    needs: (later) => withReadsOf(copied(later), expressions),
    letsFilterPass: (field) => !changed.has(field) && (kind !== "inclusion" || kept.has(field)),
    inputPathOf(path) {
      const [spec, name] = [bson.values[0], topField(path)];
      const source = spec instanceof Doc ? fieldNamedBy(spec.get(name)) : undefined;
      return source && source + path.slice(name.length);
    },
    map: (document) => projection.apply(document),
  };
}

export function parseProject(spec: Value, { scope }: ParseContext): MapStage {
  return projectionStage(Doc.of({ $project: spec }), compileProjectStage(documentSpec(spec, "$project", 15969), scope));
}

export function parseSet(spec: Value, { scope }: ParseContext): MapStage {
  return projectionStage(Doc.of({ $set: spec }), compileSetStage(documentSpec(spec, "$set", 40272), scope));
}

export function parseUnset(spec: Value): MapStage {
  const paths = typeof spec === "string" ? [spec] : spec;
  if (!Array.isArray(paths)) {
    throw new SherdError(31002, `$unset takes a path or an array of paths, not a value of type ${typeName(spec)}`);
  }
  if (paths.length === 0) throw new SherdError(31119, "$unset needs at least one path");
  if (!paths.every((path) => typeof path === "string"))
    throw new SherdError(31120, "each path of $unset must be a string");
  if (paths.some((path) => path.includes("\0")))
    throw new SherdError(9527900, "a path of $unset cannot contain a NUL character");
  return projectionStage(Doc.of({ $unset: spec }), compileExclusion(paths));
}
