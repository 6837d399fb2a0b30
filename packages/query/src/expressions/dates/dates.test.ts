import { BsonDate } from "@sherd/document";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cases, date, evaluate, fails, MAX_LONG } from "../testing/cases.ts";
import { timeZoneNamed } from "./time-zone.ts";

// Berlin's clocks went from 02:00 to 03:00 on 26 March 2023, and from 03:00 back to 02:00 on 29 October.
const timezone = "Europe/Berlin";
const document = { at: date("2023-01-01T23:30:15.250Z"), zone: "Asia/Kathmandu", bad: "fortnight" };

describe("parts", () => {
  cases(
    [
      [
        [{ $year: "$at" }, { $month: "$at" }, { $dayOfMonth: ["$at"] }, { $dayOfYear: "$at" }],
        [2023, 1, 1, 1],
      ],
      [
        [{ $hour: "$at" }, { $minute: "$at" }, { $second: "$at" }, { $millisecond: "$at" }],
        [23, 30, 15, 250],
      ],
      [
        [{ $week: "$at" }, { $dayOfWeek: "$at" }],
        [1, 1],
      ],
      [
        [{ $isoWeekYear: "$at" }, { $isoWeek: "$at" }, { $isoDayOfWeek: "$at" }],
        [2022n, 52, 7],
      ],
      [{ $minute: { date: "$at", timezone: "$zone" } }, 15],
      [{ $hour: { date: "$at", timezone: "-0330" } }, 20],
      [{ $year: new BsonDate(MAX_LONG) }, 292278994],
      [{ $year: { date: "$at", timezone: "$absent" } }, null],
      [{ $year: { date: null, timezone: "Mars/Olympus" } }, null],
      [{ $year: { date: "$at", timezone: "europe/berlin" } }, fails(40485)],
      [{ $year: "2023" }, fails(16006)],
      [
        { $dateToParts: { date: "$at", timezone, iso8601: true } },
        { isoWeekYear: 2023, isoWeek: 1, isoDayOfWeek: 1, hour: 0, minute: 30, second: 15, millisecond: 250 },
      ],
      [{ $dateFromParts: { year: 2023, month: 15, day: 0, second: -1 } }, date("2024-02-28T23:59:59Z")],
      [{ $dateFromParts: { isoWeekYear: 2026, isoWeek: 1 } }, date("2025-12-29")],
      [{ $dateFromParts: { year: 2023, month: 3, day: 26, hour: 2, minute: 30, timezone } }, date("2023-03-26T01:30Z")],
      [{ $dateFromParts: { year: 2023, month: 10, day: 29, hour: 2, timezone } }, date("2023-10-29T00:00Z")],
      [{ $dateFromParts: { year: 2023, isoWeek: 1 } }, fails(40489)],
      [{ $dateFromParts: { year: 2023, day: null, hour: "1" } }, fails(40515)],
      [{ $dateFromParts: { year: 2023, day: 32768 } }, fails(31034)],
    ],
    document,
  );
});

describe("days and months follow the local calendar; hours are elapsed time", () => {
  const [startDate, endDate] = [date("2023-03-25T11:00Z"), date("2023-03-26T10:00Z")];
  cases(
    [
      [{ $dateAdd: { startDate, unit: "day", amount: 1, timezone } }, endDate],
      [{ $dateAdd: { startDate, unit: "hour", amount: 23, timezone } }, endDate],
      [{ $dateAdd: { startDate: date("2023-11-30"), unit: "quarter", amount: 1 } }, date("2024-02-29")],
      [{ $dateSubtract: { startDate: date("2024-02-29"), unit: "year", amount: 1n } }, date("2023-02-28")],
      [{ $dateAdd: { startDate, unit: "day", amount: 0.5 } }, fails(5166405)],
      [{ $dateAdd: { startDate, unit: "millisecond", amount: MAX_LONG } }, fails(5166406)],
      [{ $dateAdd: { startDate, unit: "$bad", amount: 1 } }, fails(9)],
      [{ $dateAdd: { startDate: "$absent", unit: "$bad", amount: 1 } }, null],
      [{ $dateDiff: { startDate, endDate, unit: "hour", timezone } }, 23n],
      [{ $dateDiff: { startDate: endDate, endDate: startDate, unit: "day" } }, -1n],
      [{ $dateDiff: { startDate, endDate, unit: "week" } }, 1n],
      [{ $dateDiff: { startDate, endDate, unit: "week", startOfWeek: "MON" } }, 0n],
      [{ $dateDiff: { startDate, endDate, unit: "day", startOfWeek: "$bad" } }, 1n],
      [{ $dateTrunc: { date: "$at", unit: "minute", binSize: 20 } }, date("2023-01-01T23:20Z")],
      [{ $dateTrunc: { date: "$at", unit: "day", timezone } }, date("2023-01-01T23:00Z")],
      [{ $dateTrunc: { date: "$at", unit: "week", startOfWeek: "wednesday" } }, date("2022-12-28")],
      [{ $dateTrunc: { date: date("1997-06-01"), unit: "year", binSize: 5 } }, date("1995-01-01")],
      [{ $dateTrunc: { date: "$at", unit: "day", startOfWeek: null } }, null],
      [{ $dateTrunc: { date: "$at", unit: "day", binSize: 0 } }, fails(5439018)],
    ],
    document,
  );
});

describe("text", () => {
  const read = (dateString, others = {}) => ({ $dateFromString: { dateString, ...others } });
  cases(
    [
      [{ $dateToString: { date: "$at" } }, "2023-01-01T23:30:15.250Z"],
      [{ $dateToString: { date: "$at", timezone } }, "2023-01-02T00:30:15.250"],
      [{ $dateToString: { date: "$at", timezone: "+00:00" } }, "2023-01-01T23:30:15.250Z"],
      [{ $dateToString: { date: "$at", format: "%B %j %z %Z %%", timezone: "$zone" } }, "January 002 +0545 345 %"],
      [{ $dateToString: { date: "$at", format: "%G-W%V-%u" } }, "2022-W52-7"],
      [{ $dateToString: { date: null, onNull: "never" } }, "never"],
      [{ $dateToString: { date: "$at", format: "%y" } }, fails(18536)],
      [read("2023-07-04T08:09:10.5-02:30"), date("2023-07-04T10:39:10.500Z")],
      [read("July 4th, 2023 8:09 pm EDT"), date("2023-07-05T00:09Z")],
      [read("Tue, 04 Jul 2023 08:09:10 GMT"), date("2023-07-04T08:09:10Z")],
      [read("7/4/2023", { timezone }), date("2023-07-03T22:00Z")],
      [read("04.07.2023 08h", { format: "%d.%m.%Y %Hh" }), date("2023-07-04T08:00Z")],
      [read("2023-07-04T08:00Z", { timezone }), fails(241)],
      [read("2023-04-31"), fails(241)],
      [read("soon", { onError: "$bad" }), "fortnight"],
    ],
    document,
  );
});

test("the calendar agrees with Date over Date's whole range", () => {
  const agrees = (when) => {
    const parts = evaluate({ $dateToParts: { date: BsonDate.of(when.getTime()) } }).values;
    const time = [when.getUTCHours(), when.getUTCMinutes(), when.getUTCSeconds(), when.getUTCMilliseconds()];
    expect(parts).toEqual([when.getUTCFullYear(), when.getUTCMonth() + 1, when.getUTCDate(), ...time]);
  };
  fc.assert(fc.property(fc.date({ noInvalidDate: true }), agrees), { seed: 8, numRuns: 500 });
});

test.each([timezone, "Australia/Lord_Howe", "America/St_Johns"])(
  "clocks in %s agree with Intl all year",
  (timeZone) => {
    const format = new Intl.DateTimeFormat("en-GB", { timeZone, hour: "numeric", minute: "numeric" });
    const disagreements = [];
    for (let ms = Date.UTC(2023, 0); ms < Date.UTC(2024, 0); ms += 1_800_000) {
      const { hour, minute } = timeZoneNamed(timeZone).wallClock(BigInt(ms));
      if (format.format(ms).split(":").map(Number).join() !== `${hour},${minute}`) disagreements.push(new Date(ms));
    }
    expect(disagreements).toEqual([]);
  },
);
