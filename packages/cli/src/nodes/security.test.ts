import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "@sherd/storage/testing/stores.ts";
import { expect, test } from "vitest";
import { readSecrets } from "./security.ts";

const [OLD, NEW] = ["old+key/0123456789abcdef=", "new+key/0123456789abcdef="];

function keysIn(content) {
  const keyFile = join(scratchFolder(), "key");
  writeFileSync(keyFile, content);
  return readSecrets({ keyFile }).keys;
}

test.each([
  [`${OLD}\n`, [OLD]],
  [`${OLD}\r\n${NEW}\r\n`, [OLD + NEW]],
  [`-${OLD} #1`, [`-${OLD}#1`]],
  [`- ${OLD}\n- ${NEW}`, [OLD, NEW]],
  [`- ${OLD}\n${OLD}\n- ${NEW}\n`, [OLD + OLD, NEW]],
  [`\ufeff---\r\n# keys\r\n  - "${OLD}" # until May\r\n\r\n  - '${NEW}'\r\n`, [OLD, NEW]],
  [Buffer.from(`\ufeff- ${OLD}\r\n- ${NEW}\r\n`, "utf16le"), [OLD, NEW]],
])("the key file %j holds the keys %j", (content, keys) => {
  expect(keysIn(content)).toEqual(keys);
});

test("a short key, or too many, are refused", () => {
  expect(() => keysIn(`- ${OLD}\n- short`)).toThrow("under 16 characters");
  expect(() => keysIn(`- ${OLD}\n`.repeat(5))).toThrow("more than 4 keys");
});
