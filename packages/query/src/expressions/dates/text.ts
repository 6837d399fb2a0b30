/** Operators between a date and text. */
import { BsonDate, Code } from "@sherd/document";
import { coerceToInstant } from "../coercion.ts";
import { orOnError } from "../conversion/operators.ts";
import { boundedText } from "../limits.ts";
import { constant, isNullish } from "../result.ts";
import { type Family, named } from "../signatures.ts";
import { nullable, zoneArgument } from "./arguments.ts";
import { compileDateWriter, isoText, writeLocalTime } from "./formatting.ts";
import { compileDateReader, readFreeDate } from "./parsing.ts";
import { UTC } from "./time-zone.ts";

const dateToString = named(
  { notDocument: 18629, unknown: 18534, required: { date: 18628 }, optional: ["format", "timezone", "onNull"] },
  ({ date, format, timezone, onNull = constant(null) }, call) => {
    const writerFor =
      format && nullable(format, call, (value) => compileDateWriter(call.string(value, 18533, "format")));
    const zoneFor = zoneArgument(timezone, call);
    return (root) => {
      const [value, write, zone] = [date(root), writerFor?.(root), zoneFor(root)];
      if (isNullish(value)) return onNull(root);
      if (zone === null || write === null) return null;
      const instant = coerceToInstant(value, call, 16006, "date");
      if (write) return boundedText(write(zone.wallClock(instant)));
      return zone === UTC ? isoText(instant) : writeLocalTime(zone.wallClock(instant));
    };
  },
);

const dateFromString = named(
  {
    notDocument: 40540,
    unknown: 40541,
    required: { dateString: 40542 },
    optional: ["format", "timezone", "onError", "onNull"],
  },
  ({ dateString, format, timezone, onError, onNull = constant(null) }, call) => {
    const readerFor =
      format && nullable(format, call, (value) => compileDateReader(call.string(value, 40684, "format")));
    const zoneFor = zoneArgument(timezone, call);
    return (root) => {
      const [value, read, zone] = [dateString(root), readerFor ? readerFor(root) : readFreeDate, zoneFor(root)];
      if (isNullish(value)) return onNull(root);
      const attempt = (): BsonDate | null => {
        const text = call.string(value, Code.ConversionFailure, "dateString");
        return zone && read && new BsonDate(read(text, zone));
      };
      return orOnError(attempt, onError, root);
    };
  },
);

export const DATE_TEXT: Family = { $dateToString: dateToString, $dateFromString: dateFromString };
