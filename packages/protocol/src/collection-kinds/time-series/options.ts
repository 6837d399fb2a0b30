// MongoDB packs measurements into buckets, whose size the options here set. Sherd has no buckets, and only records them.
import { Code, Doc, type FieldValues, field, SherdError } from "@sherd/document";
import { invalidOptions } from "../contract/kind.ts";

const NO_BUCKETS = "measurements are stored one by one, in the order of their series and time";
const MAX_BUCKET_SECONDS = 365 * 24 * 3600;
const GRANULARITIES = {
  seconds: { span: 3600, rounding: 60 },
  minutes: { span: 86_400, rounding: 3600 },
  hours: { span: 2_592_000, rounding: 86_400 },
};
type Granularity = keyof typeof GRANULARITIES;

const FIELD_NAME = field.string.map((name, label) => {
  if (name.includes("\0") || name.startsWith("$"))
    throw new SherdError(Code.BadValue, `${label} cannot contain NUL or start with $`);
  if (name.includes(".")) throw invalidOptions(`${label} must be a top-level field, with no dot`);
  return name;
});

const BUCKET_SECONDS = field
  .count(1)
  .map((seconds, label) => {
    if (seconds <= MAX_BUCKET_SECONDS) return seconds;
    throw new SherdError(Code.BadValue, `${label} must be at most ${MAX_BUCKET_SECONDS}`);
  })
  .noEffect(NO_BUCKETS);

export const BUCKET_FIELDS = {
  granularity: field.choice(Object.keys(GRANULARITIES) as Granularity[]).noEffect(NO_BUCKETS),
  bucketRoundingSeconds: BUCKET_SECONDS,
  bucketMaxSpanSeconds: BUCKET_SECONDS,
};
type Buckets = FieldValues<typeof BUCKET_FIELDS>;

/** Either a granularity with its span, or a span and a rounding that are equal. */
function settled({ granularity, bucketRoundingSeconds: rounding, bucketMaxSpanSeconds: span }: Buckets): Buckets {
  if (granularity === undefined && rounding !== undefined && rounding === span)
    return { granularity, bucketRoundingSeconds: rounding, bucketMaxSpanSeconds: span };
  const named = granularity ?? "seconds";
  const usual = GRANULARITIES[named];
  if ((span ?? usual.span) !== usual.span || (rounding !== undefined && (!granularity || rounding !== usual.rounding)))
    throw invalidOptions("give granularity, or else bucketMaxSpanSeconds and bucketRoundingSeconds with one value");
  return { granularity: named, bucketRoundingSeconds: undefined, bucketMaxSpanSeconds: usual.span };
}

export const TIME_SERIES_OPTIONS = field
  .nested({ timeField: FIELD_NAME.required(), metaField: FIELD_NAME, ...BUCKET_FIELDS })
  .map(({ timeField, metaField, ...buckets }) => {
    if (metaField === "_id" || metaField === timeField)
      throw invalidOptions("metaField cannot be _id or the timeField");
    return Doc.of({ timeField, metaField, ...settled(buckets as Buckets) }).detach();
  });

function sizesOf({ granularity, bucketMaxSpanSeconds = 0 }: Partial<Buckets>): { span: number; rounding: number } {
  return granularity ? GRANULARITIES[granularity] : { span: bucketMaxSpanSeconds, rounding: bucketMaxSpanSeconds };
}

/** As in MongoDB, buckets can only grow. */
export function withBuckets(timeseries: Doc, change: Buckets): Doc {
  if (Object.values(change).every((value) => value === undefined)) return timeseries;
  const buckets = settled(change);
  const [before, after] = [sizesOf(Object.fromEntries(timeseries.entries())), sizesOf(buckets)];
  if (after.span < before.span || after.rounding < before.rounding)
    throw invalidOptions("the granularity and the bucket sizes of a time series can only be raised");
  return Doc.of({ timeField: timeseries.get("timeField"), metaField: timeseries.get("metaField"), ...buckets });
}

export interface SeriesFields {
  readonly time: string;
  readonly meta: string | undefined;
}

export function seriesFieldsOf(options: Doc): SeriesFields {
  const timeseries = options.get("timeseries") as Doc;
  return { time: timeseries.get("timeField") as string, meta: timeseries.get("metaField") as string | undefined };
}

export function isWithin(path: string, top: string | undefined): boolean {
  return top !== undefined && (path === top || path.startsWith(`${top}.`));
}
