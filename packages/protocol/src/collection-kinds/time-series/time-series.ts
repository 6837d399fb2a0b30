// A time series keeps the measurements of each meta value side by side, in the order of their time. That order is what
// users see as the index on the two fields. There is no index on `_id`, which need not be unique.
import { Code, Doc, equals, field, SherdError } from "@sherd/document";
import { defaultIndexName, ID_INDEX_NAME, type ListedIndex } from "../../collection.ts";
import type { IndexSpecification } from "../../definitions.ts";
import {
  type CollectionKind,
  EXPIRY,
  EXPIRY_CHANGE,
  invalidOptions,
  RECORD_NUMBER,
  refuseWith,
  withExpiry,
} from "../contract/kind.ts";
import { checkRelabelling, prepareMeasurement } from "./measurements.ts";
import { BUCKET_FIELDS, isWithin, seriesFieldsOf, TIME_SERIES_OPTIONS, withBuckets } from "./options.ts";

export const TIME_SERIES_FIELDS = { timeseries: TIME_SERIES_OPTIONS, expireAfterSeconds: EXPIRY };
export const TIME_SERIES_CHANGES = { timeseries: field.nested(BUCKET_FIELDS), expireAfterSeconds: EXPIRY_CHANGE };

const OTHER_OPTIONS = ["capped", "size", "max", "clusteredIndex", "idIndex", "viewOn"];
const VALIDATION_OPTIONS = ["validator", "validationLevel", "validationAction"];

function checkIndex(index: IndexSpecification, options: Doc, collation: Doc | undefined): void {
  const { time, meta } = seriesFieldsOf(options);
  const { key, partialFilter } = index;
  const refuse = (what: string): SherdError => invalidOptions(`a time-series collection cannot have ${what}`);
  const hasMeasurement = key.names.some((path) => path !== time && !isWithin(path, meta));
  if (index.unique || index.prepareUnique) throw refuse("a unique index");
  if (key.values.includes("text")) throw refuse("a text index");
  if (index.sparse && hasMeasurement) throw refuse("a sparse index on a measurement");
  if (key.entries().some(([path, kind]) => kind === "2d" && !isWithin(path, meta)))
    throw new SherdError(Code.CannotCreateIndex, "a 2d index of a time-series collection must be on its metaField");
  if (index.expireAfterSeconds !== undefined) {
    const isBySeries = partialFilter?.names.every((path) => path.startsWith("$") || isWithin(path, meta));
    if (key.names[0] !== time || !isBySeries)
      throw refuse("a TTL index, unless that is on the timeField and has a partial filter on the metaField");
  }
  if (partialFilter && index.collation !== undefined && !equals(index.collation ?? undefined, collation))
    throw new SherdError(Code.IndexOptionsConflict, "a partial index of a time series has the collection's collation");
}

function checkShardKey({ names, values }: Doc, unique: boolean, options: Doc): void {
  const { time, meta } = seriesFieldsOf(options);
  const timeAt = names.indexOf(time);
  if (!names.every((path) => path === time || isWithin(path, meta)))
    throw new SherdError(5914001, "the shard key of a time series can have only its metaField and its timeField");
  if (timeAt >= 0 && timeAt < names.length - 1) throw new SherdError(5914000, `${time} must end the shard key`);
  if (values[timeAt] === "hashed") throw new SherdError(880031, `${time} cannot be hashed in the shard key`);
  if (unique) throw invalidOptions("the shard key of a time series cannot be unique");
}

export const TIME_SERIES: CollectionKind<typeof TIME_SERIES_FIELDS, typeof TIME_SERIES_CHANGES> = {
  type: "timeseries",
  changeFields: TIME_SERIES_CHANGES,
  define({ timeseries, expireAfterSeconds }, given) {
    if (timeseries === undefined) return undefined;
    refuseWith(given, [...OTHER_OPTIONS, ...VALIDATION_OPTIONS], "a time-series collection");
    return withExpiry(Doc.EMPTY, expireAfterSeconds).with("timeseries", timeseries);
  },
  modify(options, { timeseries, expireAfterSeconds }) {
    const before = options.get("timeseries") as Doc;
    const after = timeseries ? withBuckets(before, timeseries) : before;
    return withExpiry(options.with("timeseries", after), expireAfterSeconds);
  },
  order(options) {
    const { time, meta } = seriesFieldsOf(options);
    return [...new Set([...(meta === undefined ? [] : [meta]), time, "_id", RECORD_NUMBER])];
  },
  listIndexes(ordinary, { options, isOrderUnlisted }, collation) {
    const { time, meta } = seriesFieldsOf(options);
    const others = ordinary.filter(({ name }) => name !== ID_INDEX_NAME);
    if (meta === undefined || isOrderUnlisted) return others;
    const key = Doc.fromFields([meta, time], [1, 1]);
    const series: ListedIndex = { name: defaultIndexName(key), key, collation };
    const leads = (index: ListedIndex): boolean =>
      equals(index.key, key) || equals(index.key, key.with(time, undefined));
    return [series, ...others.filter((index) => index.id !== undefined || !leads(index))];
  },
  checkIndex,
  checkShardKey,
  prepare: prepareMeasurement,
  checkUpdate: checkRelabelling,
  expiryPath: (options) => seriesFieldsOf(options).time,
  statistics: (ordinary) =>
    ordinary
      .with("timeseries", Doc.of({ numMeasurementsCommitted: ordinary.get("count") }))
      .with("count", undefined)
      .with("avgObjSize", undefined),
};
