// What `sherd import` parses besides plain JSON and BSON.
import assert from "node:assert/strict";
import { Code, Doc, formatJson, parseBson, parseJson, SherdError } from "@sherd/document";
import { dateReader } from "../../packages/tools/src/csv/date-layouts.ts";
import { openArchive } from "../../packages/tools/src/dump/dump-archive.ts";
import { parseLenientJson } from "../../packages/tools/src/json/json-records.ts";
import { JsonSplitter } from "../../packages/tools/src/json/json-splitter.ts";
import { archiveOf } from "../testing/dumps.ts";
import { checkDocument, SAMPLES } from "./documents.ts";
import { cutUp, mutateBytes } from "./mutation.ts";
import { type Target, unlessRefused } from "./target.ts";

const SHELL_SAMPLES = [
  `{ _id: ObjectId("650000000000000000000001"), n: NumberLong(12), 'd': NumberDecimal('1.50'), /* a */ x: [1, 2.0,] }`,
  `{"at": ISODate("2020-03-04T05:06:07.000+0000"), t: Timestamp({t: 1, i: 2}), r: /a[/{]\\/b/i, s: 'a\\n' + "b"}`,
  `{b: BinData(0, "AQ=="), h: HexData(5, "0a"), u: UUID("00112233445566778899aabbccddeeff"), m: MinKey, c: Code("f", {})}`,
  `{"r": {"$regex": "a", "$options": "i"}, "b": {"$type": "00", "$binary": "AQ=="}, w: new Date(5), z: -Infinity}`,
].map((text) => Buffer.from(text));

export function shellJsonTarget(): Target {
  return {
    attempt(random) {
      const text = mutateBytes(random, random.pick(SHELL_SAMPLES), SHELL_SAMPLES).toString().replaceAll("\r", "\n");
      const [whole, parted, cut] = [new JsonSplitter(false), new JsonSplitter(false), random.below(text.length + 1)];
      assert.deepEqual(
        [...parted.push(text.slice(0, cut)), ...parted.push(text.slice(cut)), ...parted.end()],
        [...whole.push(text), ...whole.end()],
      );
      const value = unlessRefused(() => parseLenientJson(text));
      if (value === undefined) return false;
      const stored = parseBson(Doc.of({ value }).bson);
      checkDocument(stored);
      assert.ok(Doc.of({ value: parseJson(formatJson(value, "canonical")) }).bson.equals(stored.bson), text);
      return true;
    },
  };
}

/** Whatever an archive that is accepted gives, its documents are the ones that were put in. */
export function archiveTarget(): Target {
  const metadata = Doc.of({ indexes: [Doc.of({ key: Doc.of({ a: 1 }), name: "a_1" })], uuid: "0".repeat(200) });
  const documents = SAMPLES.filter(({ sizeBytes }) => sizeBytes < 40).slice(0, 2);
  const archive = archiveOf(["a", "b"].map((collection) => ({ db: "d", collection, metadata, documents })));
  return {
    async attempt(random) {
      const chunks = cutUp(random, mutateBytes(random, archive, [archive]));
      const dump = await openArchive(async function* () {
        yield* chunks;
      }).catch((error) => assert.ok(error instanceof SherdError && error.code === Code.FailedToParse, error));
      if (!dump) return false;
      for await (const { records } of dump.parts())
        for await (const some of records)
          for (const { document } of some) assert.ok(documents.some(({ bson }) => bson.equals(document.bson)));
      return true;
    },
  };
}

export function dateLayoutTarget(): Target {
  const samples = [
    ["go", "Mon, 02 Jan 2006 15:04:05.000 -0700|Wed, 04 Mar 2020 05:06:07.250 +0100"],
    ["ms", "yyyy-MM-dd h:mm:ss tt|2020-03-04 5:06:07 PM"],
    ["oracle", "DD-MON-YY HH24:MI|04-MAR-20 17:06"],
  ];
  const texts = samples.map(([, text]) => Buffer.from(text));
  return {
    attempt(random) {
      const chosen = random.below(samples.length);
      const [layout, cell = ""] = mutateBytes(random, texts[chosen], texts).toString().split("|");
      const ms = dateReader(layout, samples[chosen][0])?.(cell);
      assert.ok(ms === undefined || Number.isSafeInteger(ms));
      return ms !== undefined;
    },
  };
}
