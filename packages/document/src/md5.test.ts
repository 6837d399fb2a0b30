import { hash } from "node:crypto";
import { expect, test } from "vitest";
import { md5Prefix } from "./md5.ts";

test("the digest is OpenSSL's at every length around one block", () => {
  for (let length = 0; length <= 70; length++) {
    const bytes = Buffer.concat([hash("sha512", `${length}`, "buffer"), Buffer.alloc(8, 0xff)]);
    expect(md5Prefix(bytes, length)).toBe(hash("md5", bytes.subarray(0, length), "buffer").readBigInt64LE());
  }
});
