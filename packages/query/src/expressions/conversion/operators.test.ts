import { Binary, ObjectId } from "@sherd/document";
import { describe } from "vitest";
import { cases, date, decimal, double, fails, MAX_LONG } from "../testing/cases.ts";

const REFUSED = fails(241);
const binary = (hex, subtype = 0) => new Binary(subtype, Buffer.from(hex, "hex"));

describe("numbers convert only if they fit", () => {
  cases([
    [{ $toInt: -8.9 }, -8],
    [{ $toInt: decimal("2147483647.9") }, 2147483647],
    [{ $toInt: 2n ** 31n }, REFUSED],
    [{ $toInt: "-007" }, -7],
    [{ $toInt: "7.0" }, REFUSED],
    [{ $toInt: " 7" }, REFUSED],
    [{ $toLong: `${MAX_LONG}` }, MAX_LONG],
    [{ $toLong: 2 ** 63 }, REFUSED],
    [{ $toLong: Number.NaN }, REFUSED],
    [{ $toDouble: "-2.5e-3" }, -0.0025],
    [{ $toDouble: "1e999" }, REFUSED],
    [{ $toDouble: true }, double(1)],
    [{ $toDecimal: 0.3 }, decimal("0.300000000000000")],
    [{ $toDecimal: "12.500" }, decimal("12.500")],
    [{ $toBool: "false" }, true],
    [{ $toBool: decimal("0E+9") }, false],
  ]);
});

describe("text, dates and ObjectIds", () => {
  const hex = "70dbd88000000000000000ff";
  cases([
    [{ $toString: 0.1 }, "0.1"],
    [{ $toString: 3e21 }, "3e+21"],
    [{ $toString: 0.00002 }, "2e-05"],
    [{ $toString: date("0042-01-02") }, "0042-01-02T00:00:00.000Z"],
    [{ $toString: [[1]] }, REFUSED],
    [{ $toObjectId: hex.toUpperCase() }, new ObjectId(Buffer.from(hex, "hex"))],
    [{ $toObjectId: hex.slice(1) }, REFUSED],
    [{ $toDate: { $toObjectId: hex } }, date("2030-01-01")],
    [{ $toDate: -1n }, date("1969-12-31T23:59:59.999Z")],
    [{ $toDate: 5 }, REFUSED],
    [{ $toLong: date("1970-01-02") }, 86_400_000n],
  ]);
});

describe("$convert", () => {
  const uuid = "00112233-4455-6677-8899-aabbccddeeff";
  cases([
    [{ $convert: { input: "12", to: 18 } }, 12n],
    [{ $convert: { input: "x", to: "int", onError: -1, onNull: 0 } }, -1],
    [{ $convert: { input: "$absent", to: "int", onError: -1, onNull: 0 } }, 0],
    [{ $convert: { input: 1, to: null } }, null],
    [{ $convert: { input: 1, to: "number", onError: -1 } }, fails(2)],
    [{ $convert: { input: 258, to: "binData", byteOrder: "big" } }, binary("00000102")],
    [{ $convert: { input: binary("feff"), to: "int" } }, -2],
    [{ $convert: { input: "/+8=", to: { type: "binData", subtype: 200 }, format: "base64" } }, binary("ffef", 200)],
    [{ $convert: { input: binary("ffef"), to: "string", format: "hex" } }, "FFEF"],
    [{ $convert: { input: binary("ffef"), to: "string", format: "utf8" } }, REFUSED],
    [{ $convert: { input: binary("ffef"), to: "string" } }, fails(4341115)],
    [{ $convert: { input: "hi", to: { type: "binData", subtype: 2 }, format: "utf8" } }, binary("020000006869", 2)],
    [{ $toUUID: uuid }, binary(uuid.replaceAll("-", ""), 4)],
    [{ $toString: { $toUUID: uuid } }, uuid],
  ]);
});
