// Files as people save them, read as far as documents. test/import-export.test.ts takes them on to a cluster.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Doc, formatJson, parseJson } from "@sherd/document";
import fc from "fast-check";
import { afterAll, describe, expect, test, vi } from "vitest";
import { openTable } from "../csv/table.ts";
import { formatTable } from "../export/table.ts";
import { InputFile } from "../files/input-file.ts";
import { TextFile } from "../files/text-file.ts";
import { jsonRecords } from "../json/json-records.ts";
import { JsonSplitter } from "../json/json-splitter.ts";

const folder = mkdtempSync(join(tmpdir(), "sherd-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

async function read(content, open, encoding) {
  const path = join(folder, "file");
  writeFileSync(path, content);
  const result = { documents: [], rows: [], problems: [], notes: "" };
  const stderr = vi.spyOn(process.stderr, "write").mockImplementation((text) => {
    result.notes += text;
    return true;
  });
  const input = await InputFile.open(path);
  try {
    for await (const records of await open(await TextFile.open(input, encoding))) {
      for (const { position, document, problem } of records) {
        if (document) result.documents.push(document);
        else result.problems.push(`${position}: ${problem}`);
      }
    }
  } finally {
    stderr.mockRestore();
    await input.close();
  }
  return { ...result, rows: result.documents.map((document) => formatJson(document)) };
}

const csv = (content, settings = {}) =>
  read(content, async (file) => (await openTable(file, settings, ","))(), settings.encoding);
const json = (content) => read(content, jsonRecords);

/** The values of a column, beside another that keeps empty cells from being blank rows. */
async function column(cells, settings, delimiter = ",") {
  const { documents, ...rest } = await csv(
    `k${delimiter}v\n${cells.map((cell) => `x${delimiter}"${cell}"\n`).join("")}`,
    settings,
  );
  return {
    ...rest,
    values: documents.map((each) => (each.has("v") ? formatJson(each.get("v")) : "missing")).join(" "),
  };
}

async function exported(documents, delimiter) {
  let table = "";
  for await (const part of formatTable([documents], undefined, delimiter)) table += part;
  return table;
}

describe("a table", () => {
  const CLEAN = "name,zip,price,paid,day\nZoë €,00501,1234.5,true,2024-01-02\nBob,10001,-0.25,false,2023-12-31\n";
  const ROWS = [
    '{"name":"Zoë €","zip":"00501","price":1234.5,"paid":true,"day":{"$date":"2024-01-02T00:00:00Z"}}',
    '{"name":"Bob","zip":"10001","price":-0.25,"paid":false,"day":{"$date":"2023-12-31T00:00:00Z"}}',
  ];
  const SEMICOLONS = CLEAN.replaceAll(",", ";");
  const days = (first, second) => CLEAN.replace("2024-01-02", first).replace("2023-12-31", second);

  test.each(
    Object.entries({
      "nothing odd": CLEAN,
      "a byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16 and tabs": Buffer.from(`\ufeff${CLEAN.replaceAll(",", "\t")}`, "utf16le"),
      "big-endian UTF-16 with no mark": Buffer.from(CLEAN, "utf16le").swap16(),
      "the Western code page": Buffer.from(CLEAN.replace("€", "\x80"), "latin1"),
      "decomposed accents": CLEAN.normalize("NFD"),
      CRLF: CLEAN.replaceAll("\n", "\r\n"),
      "CR and no last line end": CLEAN.trim().replaceAll("\n", "\r"),
      "blank rows": `\n${CLEAN.replaceAll("\n", "\n,,,,\n  \n")}`,
      "a title": `Sales, by name\n\n${CLEAN}`,
      "a padded title and remarks": `Sales,,,,\n# from the shop\n${CLEAN}`,
      "a sep= line": `sep=|\n${CLEAN.replaceAll(",", "|")}`,
      "a Markdown fence": `\`\`\`csv\n${CLEAN}\`\`\`\n`,
      "the header again": CLEAN.replace("Bob", "name,zip,price,paid,day\nBob"),
      "padded cells": CLEAN.replaceAll(",", " , ").replace("Bob", ' "Bob"'),
      "a separator at each line's end": CLEAN.replaceAll("\n", ",\n"),
      "quotes on every cell": CLEAN.replace(/[^,\n]+/g, '"$&"'),
      "booleans in capitals": CLEAN.replace("true", "TRUE").replace("false", "False"),
      "thousands commas and brackets": CLEAN.replace("1234.5", '"1,234.50"').replace("-0.25", "(0.25)"),
      "decimal commas": SEMICOLONS.replace("1234.5", "1.234,5").replace("-0.25", "−0,25"),
      "thousands spaces": SEMICOLONS.replace("1234.5", "1\u00a0234,5").replace("-0.25", "0,25-"),
      "the day first": days("02.01.2024", "31.12.2023"),
      "the month first": days("1/2/2024 12:00 AM", "12/31/2023 0:00"),
      "names of months": days("2 Jan 2024", '"December 31, 2023"'),
      offsets: days("2024-01-02 02:00:00+02:00", "2023-12-30T19:00-0500"),
    }),
  )("reads the same with %s", async (_, content) => {
    expect(await csv(content)).toMatchObject({ rows: ROWS, problems: [] });
  });

  test.each([
    [["1", "2.5", ""], "1.0 2.5 missing"],
    [["501", "00501"], '"501" "00501"'],
    [["1", "9007199254740993"], '1 {"$numberLong":"9007199254740993"}'],
    [["1", "12345678901234567890123"], '"1" "12345678901234567890123"'],
    [["0.5", "9007199254740993"], '{"$numberDecimal":"0.5"} {"$numberDecimal":"9007199254740993"}'],
    [["0.12345678901234567890123"], '{"$numberDecimal":"0.12345678901234567890123"}'],
    [["0.10000000000000001", "1.5E+3"], "0.1 1500.0"],
    [["+4930123456", "555 123 456"], '"+4930123456" "555 123 456"'],
    [["192.168.100.200", "10.100.200.100"], '"192.168.100.200" "10.100.200.100"'],
    [["1,234", "7"], "1234 7"],
    [["1", "N/A"], "1 null"],
    [["NA", "ZA"], '"NA" "ZA"'],
    [["2023-02-29"], '"2023-02-29"'],
  ])("gives %j one type and loses no digit", async (cells, values) => {
    expect((await column(cells)).values).toBe(values);
  });

  test("stops at what could be read two ways, and names the flag that settles it", async () => {
    await expect(column(["01/02/2024"])).rejects.toThrow(/line 2 has "01\/02\/2024".*--date-order/);
    expect((await column(["01/02/2024"], { dateOrder: "dmy" })).values).toBe('{"$date":"2024-02-01T00:00:00Z"}');
    await expect(column(["7", "1.234"], {}, ";")).rejects.toThrow(/line 3 has "1.234".*--decimal/);
    expect((await column(["7", "1.234"], { decimal: "comma" }, ";")).values).toBe("7 1234");
    await expect(csv('a,b\n"1,5",1.234\n')).rejects.toThrow(/"1.234".*--decimal/);
    const cyrillic = Buffer.from("name\nAnn\n\xc8\xe2\xe0\xed\n", "latin1");
    await expect(csv(cyrillic)).rejects.toThrow(/line 3.*--encoding/);
    expect((await csv(cyrillic, { encoding: "windows-1251" })).rows[1]).toBe('{"name":"Иван"}');
    await expect(csv(Buffer.concat([Buffer.from("name\nZoë\nJos"), Buffer.of(0xe9)]))).rejects.toThrow(
      /line 3.*--encoding/,
    );
    await expect(csv("1,Ann\n2,Bob\n")).rejects.toThrow(/line 1.*--fields/);
    expect((await csv("1,Ann\n", { fields: ["id", "name"] })).rows).toEqual(['{"id":1,"name":"Ann"}']);
  });

  test("says why a column stays text, and converts it when told to", async () => {
    const cells = ["$5", "$1,200.50", "free"];
    expect((await column(cells)).notes).toMatch(/line 2 has "\$5".*--type v=double/);
    expect(await column(cells, { type: [["v", "double"]] })).toMatchObject({
      values: "5.0 1200.5",
      problems: ['4: "free" in the column "v" is no double'],
    });
    expect((await column(["45293.5"], { type: [["v", "date"]] })).values).toBe('{"$date":"2024-01-02T12:00:00Z"}');
  });

  test("reports a bad row by its line, counting the lines within cells", async () => {
    const { rows, problems } = await csv('a,b\r\n"x\r\ny",1\r\nshort\r\n5" nail,2\r\nz,3,4\r\n');
    expect(rows).toEqual(['{"a":"x\\r\\ny","b":1}', '{"a":"5\\" nail","b":2}']);
    expect(problems.map((problem) => Number.parseInt(problem, 10))).toEqual([4, 6]);
    await expect(csv('a,b\nx,1\n"y,2\nz,3\n')).rejects.toThrow("line 3: a quote opens");
    expect((await csv('a,b\nw,0\n"x,1\n"y",2\n')).problems).toEqual([
      expect.stringMatching(/^3: a quote is left open/),
    ]);
  });

  test("leaves out rows of units and totals, and keeps the columns numbers", async () => {
    const { rows, problems } = await csv("item,weight\n,kg\na,1\nb,2\nTotal,3\n");
    expect(rows).toEqual(['{"item":"a","weight":1}', '{"item":"b","weight":2}']);
    expect(problems).toEqual([expect.stringMatching(/^2: .*units/), expect.stringMatching(/^5: .*totals/)]);
  });

  test("an exported row that looks like totals is still data", async () => {
    const rows = ['{"a":"x","b":1}', '{"a":"y","b":2}', '{"a":"Total","b":3}'];
    expect((await csv(await exported(rows.map(parseJson), ","))).rows).toEqual(rows);
  });

  test("nests dotted names, and keeps unnamed and repeated columns", async () => {
    const { rows } = await csv(",at.x,No.,at.y,n,n,__proto__\n0,1,2,3,4,5,6\n");
    expect(rows).toEqual(['{"field1":0,"at":{"x":1,"y":3},"No.":2,"n":4,"n_2":5,"__proto__":6}']);
  });

  test("imports any export back as it was, and no exported cell is a formula", async () => {
    const tricky = [
      "",
      " a ",
      "=1+1",
      "-x",
      "@a",
      "'",
      "null",
      "NA",
      "007",
      "1",
      "1,5",
      "true",
      "1/2/2024",
      "e\u0301",
      "a;b;c",
      '"',
      "a\r\nb",
      "\t=1",
      "Total",
      "sep=;",
      "a.b",
      "a:int",
      "#",
      "```",
    ];
    const text = fc.oneof(fc.constantFrom(...tricky), fc.string());
    const wrapped = (...texts) => fc.constantFrom(...texts.map(parseJson));
    const kinds = [
      text,
      fc.integer(),
      fc.boolean(),
      fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
      fc.double().map((value) => parseJson(`{"$numberDouble":"${Object.is(value, -0) ? "-0" : value}"}`)),
      wrapped("1.234", "5.678", "2.0"),
      wrapped('{"$date":1700000000001}', '{"$date":-5}', '{"$date":9000000000000000}'),
      wrapped('{"$numberDecimal":"1.50"}', '{"$numberDecimal":"-1E+400"}', '{"$numberDecimal":"7"}'),
      wrapped("[]", "{}", '{"a":[{"$numberLong":"1"},"x"]}', '{"$oid":"0123456789abcdef01234567"}'),
    ];
    const cells = fc.oneof(
      ...[...kinds, fc.oneof(...kinds, fc.constant(null))].map((kind) =>
        fc.array(kind, { minLength: 4, maxLength: 4 }),
      ),
    );
    const tables = fc.uniqueArray(fc.tuple(fc.oneof(text, fc.stringMatching(/^[a-z]{1,3}$/)), cells), {
      minLength: 1,
      maxLength: 4,
      selector: ([name]) => name,
    });
    const property = fc.asyncProperty(tables, fc.constantFrom(",", "\t"), async (columns, delimiter) => {
      const documents = [0, 1, 2, 3].map((row) =>
        Doc.fromEntries(columns.map(([name, values]) => [name, values[row]])),
      );
      const table = await exported(documents, delimiter);
      const canonical = (list) => list.map((document) => formatJson(document, "canonical"));
      expect(canonical((await csv(table)).documents), table).toEqual(canonical(documents));
      for (const cell of table.match(/"(?:[^"]|"")*"|[^,\t\n]+/g))
        expect(cell).not.toMatch(/^"?\s*([=+@]|-(?![\d.E+-]+$))/i);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe("a header with mongoimport's types", () => {
  test.each([
    ["string()", "'00501 ", `"'00501 "`],
    ["string()", "", '""'],
    ["int64()", "007", '{"$numberLong":"7"}'],
    ["double()", "7", "7.0"],
    ["INT32（）", "7", "7"],
    ["decimal()", "0.10", '{"$numberDecimal":"0.10"}'],
    ["boolean()", "0", "false"],
    ["auto()", "3000000000", "3000000000"],
    ["auto()", "true", '"true"'],
    ["binary(base32)", "MZXW6===", '{"$binary":"Zm9v","$type":"0"}'],
    ["binary(hex)", "666F6f", '{"$binary":"Zm9v","$type":"0"}'],
    ["date(01/02/06)", "03/04/20", '{"$date":"2020-03-04"}'],
    [
      "date_go(Mon, _2 Jan 2006 3:04:05PM -0700)",
      "Wed,  4 Mar 2020 5:06:07.25PM +0100",
      '{"$date":"2020-03-04T16:06:07.250Z"}',
    ],
    ["date(20060102T150405Z07:00)", "20200304T050607Z", '{"$date":"2020-03-04T05:06:07Z"}'],
    ["date_ms(dd.MM.yyyy H:mm)", "04.03.2020 5:06", '{"$date":"2020-03-04T05:06Z"}'],
    ["date_oracle(dd-mon-yyyy hh24:mi:ss)", "04-MAR-2020 17:06:07", '{"$date":"2020-03-04T17:06:07Z"}'],
  ])("%s reads %j", async (type, cell, meant) => {
    const { documents } = await csv(`_id.int32(),"a.b.${type}"\n1,"${cell}"\n`);
    expect(documents.map(({ bson }) => bson)).toEqual([parseJson(`{"_id":1,"a":{"b":${meant}}}`).bson]);
  });

  test("a cell that does not fit is a bad row, and a type that cannot work refuses the file", async () => {
    const { problems } = await csv("d.date(2006-01-02),n.int32()\n2023-02-30,1\n2023-02-03,1.5\n");
    expect(problems).toEqual([expect.stringMatching(/^2: .* is no date\(2006-01-02\)/), expect.stringMatching(/^3: /)]);
    await expect(csv("d.date(YYYY-MM-DD)\n2023-02-03\n")).rejects.toThrow(/has no year/);
    await expect(csv("b.binary()\n00\n")).rejects.toThrow(/hex, base32 or base64/);
  });
});

describe("JSON", () => {
  const ROWS = ['{"a":"}\\"[","b":[1,{"c":2.0}]}', '{"a":"é"}'];
  const indented = ROWS.map((row) => row.replace("{", "{\n  ").replace(/}$/, "\n}"));

  test.each(
    Object.entries({
      "an array": `[${ROWS}]`,
      "an indented array in UTF-16": Buffer.from(`\ufeff[\r\n${indented.join(",\r\n")}\r\n]`, "utf16le"),
      "lines with CR and blanks": `${ROWS.join("\r \r")}`,
      "indented documents in a row": indented.join("\n"),
      "comments and trailing commas": `// made by hand\n[${ROWS[0]}, // it's "first\n{"a":"é", // {\n},]`,
      "a Markdown fence": `\`\`\`json\n${ROWS.join("\n")}\n\`\`\`\n`,
    }),
  )("reads %s", async (_, content) => {
    expect(await json(content)).toMatchObject({ rows: ROWS, problems: [] });
  });

  test("splits alike wherever a chunk ends", () => {
    const text = `[${indented.join(",\n")}]`;
    for (let cut = 0; cut <= text.length; cut++) {
      const splitter = new JsonSplitter(false);
      expect([...splitter.push(text.slice(0, cut)), ...splitter.push(text.slice(cut)), ...splitter.end()]).toEqual([
        { line: 1, text: indented[0] },
        { line: 4, text: indented[1] },
      ]);
    }
  });

  test("keeps NaN and long integers", async () => {
    expect((await json('{"a":NaN,"b":123456789012345678901,"c":"NaN"}')).rows).toEqual([
      '{"a":{"$numberDouble":"NaN"},"b":{"$numberDecimal":"123456789012345678901"},"c":"NaN"}',
    ]);
  });

  test.each([
    ['ObjectId("650000000000000000000001")', '{"$oid":"650000000000000000000001"}'],
    ["NumberLong(9007199254740993)", '{"$numberLong":"9007199254740993"}'],
    ["[NumberInt('4'), Long('4'), Double(4), 4., -0x10]", '[4,{"$numberLong":"4"},4.0,4.0,-16]'],
    ["NumberDecimal(0.10)", '{"$numberDecimal":"0.10"}'],
    ['ISODate("2020-03-04T05:06:07.000+0100")', '{"$date":"2020-03-04T04:06:07Z"}'],
    ["[new Date('2020-03-04 05:06'), Date(5)]", '[{"$date":"2020-03-04T05:06:00Z"},{"$date":5}]'],
    ["[Timestamp(1, 2), Timestamp({ t: 1, i: 2 })]", '[{"$timestamp":{"t":1,"i":2}},{"$timestamp":{"t":1,"i":2}}]'],
    ['[BinData(128, "AQ=="), HexData(0, "01")]', '[{"$binary":"AQ==","$type":"80"},{"$binary":"AQ==","$type":"0"}]'],
    ['UUID("00112233445566778899aabbccddeeff")', '{"$uuid":"00112233-4455-6677-8899-aabbccddeeff"}'],
    ['JUUID("00112233-4455-6677-8899-aabbccddeeff")', '{"$binary":"d2ZVRDMiEQD/7t3Mu6qZiA==","$type":"03"}'],
    ["/^[/{]\\/'/i", `{"$regularExpression":{"pattern":"^[/{]/'","options":"i"}}`],
    ["{ 2: 'it\\'s }\\n' +\n `\"b\"`, 1: MinKey /* } */ }", `{"2":"it's }\\n\\"b\\"","1":{"$minKey":1}}`],
    ['DBRef("c", 1)', '{"$ref":"c","$id":1}'],
    ['{"$regex": "a", "$options": "si"}', '{"$regularExpression":{"pattern":"a","options":"is"}}'],
    ['{"$type": 0, "$binary": "AQ=="}', '{"$binary":{"base64":"AQ==","subType":"00"}}'],
    ['{"$numberLong": 7}', '{"$numberLong":"7"}'],
  ])("reads the shell's or version 1's %s", async (written, meant) => {
    const { documents, problems } = await json(`/* 1 */\n{\n  v: ${written}\n}\n\n/*\n 2 */ {\n  v: 1\n}\n`);
    expect(problems).toEqual([]);
    expect(documents.map(({ bson }) => bson)).toEqual([parseJson(`{"v":${meant}}`).bson, Doc.of({ v: 1 }).bson]);
  });

  test.each([
    "new Date()",
    "ObjectId()",
    "process.exit(1)",
    "1 + 1",
    "NumberInt(3000000000)",
    "'C:\\data'",
    "[1,,2]",
    "010",
  ])("takes %s for no value", async (written) => {
    expect(await json(`{a: 1}\n{a: ${written}}\n{a: 2}\n`)).toMatchObject({
      rows: ['{"a":1}', '{"a":2}'],
      problems: [expect.stringMatching(/^2: /)],
    });
  });

  test("a broken line takes no other with it", async () => {
    const { rows, problems } = await json('{"a":\n{"a":1}\n{"a":"x\n7\n{"a":{"$oid":"z"}}\n{"a":2}\n');
    expect(rows).toEqual(['{"a":1}', '{"a":2}']);
    expect(problems.map((problem) => Number.parseInt(problem, 10))).toEqual([1, 3, 4, 5]);
  });

  test("an array that was cut short is reported", async () => {
    for (const text of ['[{"a":1},\n{"a"', '[{"a":1},\n'])
      expect(await json(text)).toMatchObject({
        rows: ['{"a":1}'],
        problems: [expect.stringMatching(/^2: .*cut short/)],
      });
  });
});

test("a .bson file is unzipped if it is gzipped, and not if its first length only looks so", async () => {
  const empty = Doc.of({ text: "" }).sizeBytes;
  const { bson } = Doc.of({ text: "x".repeat(0x08_8b_1f - empty) });
  for (const content of [bson, gzipSync(bson)]) {
    writeFileSync(join(folder, "dump.bson"), content);
    const input = await InputFile.open(join(folder, "dump.bson"));
    const head = await input.head().finally(() => input.close());
    expect(head.subarray(0, 20)).toEqual(bson.subarray(0, 20));
  }
});

test("--encoding is checked, and its loss to a byte order mark is told", async () => {
  await expect(csv("\ufeffa\nb\n", { encoding: "none" })).rejects.toThrow(/no encoding/);
  expect((await csv("\ufeffa\nb\n", { encoding: "gbk" })).notes).toMatch(/is utf-8, so it is not read as gbk/);
});
