// The plan of a query with `$near`, `$nearSphere` or `$geoNear`: entries by distance, then their documents.
import { Code, Doc, Double, SherdError, type Value } from "@sherd/document";
import { allOf, conjunctsOf, type NearSearch } from "../../filters/filter.ts";
import { wantsMetadata } from "../../filters/searches.ts";
import type { NearQuery } from "../../geo/geo-operators.ts";
import { planeDistance } from "../../geo/regions.ts";
import { Point, type Shape } from "../../geo/shapes.ts";
import { EARTH_RADIUS_METERS, isOnSphere, vectorOf } from "../../geo/vectors.ts";
import { resolveHint } from "../../indexes/hint.ts";
import { holdsAllMatches } from "../../indexes/implication.ts";
import type { Index, IndexField } from "../../indexes/index-definition.ts";
import { noIndexFor, type SearchPlan } from "../../indexes/index-kind.ts";
import { DISTANCE_PATH, withMetadata } from "../../metadata-field.ts";
import { type CustomPlan, type NodeHost, type Plan, type PlanNode, type Row, Step } from "../../planner/plan.ts";
import type { PlanRequest } from "../../planner/request.ts";
import { GeoIndex } from "./geo-index.ts";
import { Plane } from "./grids.ts";
import { MinHeap } from "./min-heap.ts";
import { NearestEntries, type Neighbourhood } from "./nearest-entries.ts";

/** A document's location that is nearest to the query's center. */
interface Nearest {
  readonly distance: number;
  readonly location: Value;
}

type Measure = (document: Doc) => Nearest | undefined;

interface Fetched {
  readonly distance: number;
  readonly key: Buffer;
  readonly document: Doc;
}

interface SavedDocuments {
  readonly input: unknown;
  readonly reached: number;
  readonly waiting: readonly (Omit<Fetched, "document"> & { readonly bson: Buffer })[];
}

/** An entry tells only how near a line or a polygon can be. So each document waits until no entry can be nearer. */
class NearestDocuments implements PlanNode {
  readonly row: Row = { bytes: Buffer.alloc(0), keyStart: 0, keyEnd: 0, document: undefined };
  readonly #input: PlanNode;
  readonly #measure: Measure;
  readonly #annotate: (document: Doc, nearest: Nearest) => Doc;
  readonly #waiting: MinHeap<Fetched>;
  #entries!: NearestEntries;
  /** No document that is still to come is nearer than this. */
  #reached: number;

  constructor(
    host: NodeHost,
    near: Neighbourhood,
    measure: Measure,
    annotate: (document: Doc, nearest: Nearest) => Doc,
    position: unknown,
  ) {
    const saved = position as SavedDocuments | undefined;
    const open: CustomPlan["open"] = (inner, at) => {
      this.#entries = new NearestEntries(inner, near, at);
      return this.#entries;
    };
    const entries: Plan = { kind: "custom", stage: "", details: Doc.EMPTY, open };
    const input: Plan = near.index.multikey ? { kind: "unique", input: entries } : entries;
    this.#input = host.open({ kind: "fetch", input, residual: undefined, recheck: undefined }, saved?.input);
    this.#measure = measure;
    this.#annotate = annotate;
    this.#reached = saved?.reached ?? 0;
    this.#waiting = new MinHeap(saved?.waiting.map(({ bson, ...rest }) => ({ ...rest, document: Doc.fromBson(bson) })));
  }

  next(wanted: number): Step {
    while ((this.#waiting.top?.distance ?? Infinity) > this.#reached) {
      const step = this.#input.next(wanted);
      if (step === Step.Paused) return step;
      this.#reached = step === Step.Ended ? Infinity : this.#entries.distance;
      if (step === Step.Row) this.#add(this.#input.row);
    }
    const nearest = this.#waiting.pop();
    if (nearest === undefined) return Step.Ended;
    this.row.bytes = nearest.key;
    this.row.keyEnd = nearest.key.length;
    this.row.document = nearest.document;
    return Step.Row;
  }

  position(): SavedDocuments {
    const waiting = this.#waiting.items.map(({ document, ...rest }) => ({ ...rest, bson: document.bson }));
    return { input: this.#input.position(), reached: this.#reached, waiting };
  }

  #add({ bytes, document = Doc.EMPTY }: Row): void {
    const nearest = this.#measure(document);
    if (nearest)
      this.#waiting.push({ distance: nearest.distance, key: bytes, document: this.#annotate(document, nearest) });
  }
}

function distanceFrom({ center, unit }: NearQuery): (shape: Shape) => number {
  if (unit === "plane") return (shape) => planeDistance(center, (shape as Point).position);
  const [vector, scale] = [vectorOf(center), unit === "meters" ? EARTH_RADIUS_METERS : 1];
  // A 2d index may hold points that are no places on the earth.
  return (shape) =>
    shape instanceof Point && !isOnSphere(shape.position) ? Number.NaN : shape.distanceTo(vector) * scale;
}

function chooseField(query: NearQuery, request: PlanRequest, indexes: readonly Index[]): [GeoIndex, IndexField] {
  const { filter, collation } = request;
  const hint = resolveHint(request.hint, indexes, indexes[0]);
  if (hint?.natural) throw new SherdError(Code.BadValue, "A search by distance cannot take a $natural hint or sort.");
  const visible = indexes.filter((index) => index instanceof GeoIndex).filter(({ description }) => !description.hidden);
  const isFlat = ({ space }: GeoIndex): boolean => space.grid instanceof Plane;
  let { path } = query;
  if (path === undefined) {
    const [only, other] = visible.some(isFlat) ? visible.filter(isFlat) : visible;
    if (only === undefined) throw new SherdError(Code.IndexNotFound, "$geoNear needs a 2d or 2dsphere index.");
    if (other !== undefined)
      throw new SherdError(Code.IndexNotFound, "Several indexes suit $geoNear; name a field in key.");
    path = only.geoFields[0].path;
  }
  const located = allOf([filter, { kind: "exists", path }]);
  const choices = visible.flatMap((index) => {
    const field = index.geoFields.find((each) => each.path === path);
    const suitsUnit = query.unit === "radians" || isFlat(index) === (query.unit === "plane");
    if (!field || !suitsUnit || (hint && hint.index !== index) || !holdsAllMatches(index, located, collation))
      return [];
    // The more of its first fields the filter fixes, the fewer entries an index has to offer.
    return {
      index,
      field,
      merit: index.prefixesOf(field, filter, collation) ? index.fields.indexOf(index.geoFields[0]) : -1,
    };
  });
  const [best] = choices.sort((a, b) => b.merit - a.merit);
  if (best !== undefined) return [best.index, best.field];
  // Applications look for the words that this message starts with.
  throw noIndexFor(
    `unable to find index for $geoNear query: it needs a ${query.unit === "plane" ? "2d" : "2dsphere"} index on ${path}`,
  );
}

export function planNearSearch(search: NearSearch, request: PlanRequest, indexes: readonly Index[]): SearchPlan {
  const { query } = search;
  const { center, unit, minDistance, maxDistance } = query;
  const { filter, collation, sort = [] } = request;
  const [index, field] = chooseField(query, request, indexes);
  const { grid } = index.space;
  if (grid instanceof Plane && !grid.has(center))
    throw new SherdError(
      16433,
      `The point [${center}] is outside the index ${index.name}, which spans ${grid.min} to ${grid.max}.`,
    );
  const distanceOf = distanceFrom(query);
  const measure: Measure = (document) => {
    let nearest: Nearest | undefined;
    for (const { value, shapes } of index.locationsOf(document, field)) {
      for (const distance of shapes.map(distanceOf))
        if (distance < (nearest?.distance ?? Infinity)) nearest = { distance, location: value };
    }
    return nearest && nearest.distance >= minDistance && nearest.distance <= maxDistance ? nearest : undefined;
  };
  search.test = (document) => measure(document) !== undefined;
  const [wantsDistance, wantsPoint] = ["geoNearDistance", "geoNearPoint"].map((name) => wantsMetadata(filter, name));
  const annotate = (document: Doc, { distance, location }: Nearest): Doc => {
    const measured = wantsDistance ? withMetadata(document, "geoNearDistance", new Double(distance)) : document;
    return wantsPoint ? withMetadata(measured, "geoNearPoint", location) : measured;
  };
  const distanceOfCell = grid.distanceFrom(center, unit !== "plane");
  const near: Neighbourhood = {
    index,
    prefixes: index.prefixesOf(field, filter, collation),
    intervals: index.intervalsOfAllCells(field, filter, collation),
    hasShapes: index.holdsArrays(field),
    maxDistance,
    centerId: grid.leafOf(center),
    distanceOfPoint(position) {
      const distance = distanceOf(new Point(position));
      // A document with a point that is too near is no match, whatever other points it has.
      return distance < minDistance ? Number.NaN : distance;
    },
    distanceOfCell: (cell) => distanceOfCell(cell) * (unit === "meters" ? EARTH_RADIUS_METERS : 1),
  };
  const keys: CustomPlan = {
    kind: "custom",
    stage: grid instanceof Plane ? "GEO_NEAR_2D" : "GEO_NEAR_2DSPHERE",
    details: Doc.of({ keyPattern: index.description.key, indexName: index.name }),
    open: (host, position) => new NearestDocuments(host, near, measure, annotate, position),
  };
  const residual = conjunctsOf(filter).filter((each) => each !== search && each.kind !== "metadata");
  const isSorted = sort.length <= 1 && sort.every(({ path, descending }) => path === DISTANCE_PATH && !descending);
  return { keys, residual, isSorted, indexes: [index] };
}
