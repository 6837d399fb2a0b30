import { describe, SherdError } from "@sherd/document";
import { DAY_MS, timeOfDayMs, WallClock } from "./calendar.ts";

/** More than the tz database has. */
const MAX_CACHED_ZONES = 1024;
/** Over all zones. */
const MAX_CACHED_DAYS = 100_000;
/** `Intl` refuses instants beyond 8.64e15 ms. No zone has rules that far out, so the nearest offset serves. */
const MAX_INTL_MS = 8e15;

export class TimeZone {
  /** How many milliseconds the zone's clocks are ahead of UTC at an instant. */
  readonly offsetAt: (instantMs: number) => number;

  constructor(offsetAt: (instantMs: number) => number) {
    this.offsetAt = offsetAt;
  }

  wallClock(instant: bigint): WallClock {
    return new WallClock(instant, this.offsetAt(Number(instant)));
  }

  /** When the clocks show `localMs`: the first time if they show it twice, after the jump if they skip it. */
  instantOf(localMs: bigint): bigint {
    const local = Number(localMs);
    const before = this.offsetAt(local - DAY_MS);
    if (this.offsetAt(local - before) === before) return localMs - BigInt(before);
    const after = this.offsetAt(local + DAY_MS);
    return localMs - BigInt(this.offsetAt(local - after) === after ? after : before);
  }
}

export const UTC = new TimeZone(() => 0);

/** Reads `+hh`, `+hhmm`, `+hh:mm` or `+hh:mm:ss`. */
export function parseOffsetMs(text: string): number | undefined {
  const match = /^([+-])(\d\d?)(?::?(\d\d)(?::(\d\d))?)?$/.exec(text);
  if (!match) return undefined;
  const offsetMs = timeOfDayMs(Number(match[2]), Number(match[3] ?? 0), Number(match[4] ?? 0));
  return match[1] === "-" ? 0 - offsetMs : offsetMs;
}

interface DayOffsets {
  readonly before: number;
  readonly changesAtMs: number;
  readonly after: number;
}

const zones = new Map<string, TimeZone>();
const filledCaches = new Set<Map<number, DayOffsets>>();
let cachedDays = 0;

function remember(days: Map<number, DayOffsets>, day: number, offsets: DayOffsets): void {
  if (++cachedDays > MAX_CACHED_DAYS) {
    for (const cache of filledCaches) cache.clear();
    filledCaches.clear();
    cachedDays = 1;
  }
  filledCaches.add(days.set(day, offsets));
}

/** Asking `Intl` takes microseconds, so each day is looked up once. No zone changes twice in a day. */
function offsetsFrom(format: Intl.DateTimeFormat): (instantMs: number) => number {
  const lookUp = (instantMs: number): number => parseOffsetMs(format.format(instantMs).split("GMT")[1]) ?? 0;
  const study = (day: number): DayOffsets => {
    let [low, high] = [day * DAY_MS, (day + 1) * DAY_MS];
    const [before, after] = [lookUp(low), lookUp(high)];
    while (before !== after && high - low > 1) {
      const middle = low + Math.floor((high - low) / 2);
      if (lookUp(middle) === before) low = middle;
      else high = middle;
    }
    return { before, changesAtMs: high, after };
  };
  const days = new Map<number, DayOffsets>();
  return (instantMs) => {
    const day = Math.floor(Math.max(-MAX_INTL_MS, Math.min(MAX_INTL_MS, instantMs)) / DAY_MS);
    let offsets = days.get(day);
    if (offsets === undefined) {
      offsets = study(day);
      remember(days, day, offsets);
    }
    return instantMs < offsets.changesAtMs ? offsets.before : offsets.after;
  };
}

const ABBREVIATED_ZONES =
  /^(CET|EET|EST|GB(-Eire)?|GMT[+-]?0?|HST|MET|MST|NZ(-CHAT)?|PRC|ROC|ROK|UCT|UTC|WET|W-SU|[CEMP]ST\d[CEMP]DT)$/;
const SPELLED_ZONES = /^([A-Z][a-z]+|US)(\/[A-Z][\w+-]*)*$/;

/** Zone names are case-sensitive, but `Intl` takes any case, and abbreviations that the tz database lacks. */
function isSpelledRight(name: string, canonical: string): boolean {
  if (name.toLowerCase() === canonical.toLowerCase()) return name === canonical;
  return ABBREVIATED_ZONES.test(name) || SPELLED_ZONES.test(name);
}

function formatOf(name: string): Intl.DateTimeFormat | undefined {
  try {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset", hour: "numeric" });
    return isSpelledRight(name, format.resolvedOptions().timeZone) ? format : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function loadTimeZone(name: string): TimeZone {
  if (name === "UTC") return UTC;
  const offsetMs = /^[+-]\d\d(:?\d\d)?$/.test(name) ? parseOffsetMs(name) : undefined;
  if (offsetMs !== undefined) return offsetMs === 0 ? UTC : new TimeZone(() => offsetMs);
  const format = formatOf(name);
  if (format) return new TimeZone(offsetsFrom(format));
  throw new SherdError(
    40485,
    `Unknown time zone ${describe(name)}: use a name like Europe/Paris or an offset like +02:00`,
  );
}

export function timeZoneNamed(name: string): TimeZone {
  let zone = zones.get(name);
  if (zone === undefined) {
    zone = loadTimeZone(name);
    if (zones.size === MAX_CACHED_ZONES) zones.clear();
    zones.set(name, zone);
  }
  return zone;
}
