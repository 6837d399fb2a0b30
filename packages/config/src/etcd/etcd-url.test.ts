import { expect, test } from "vitest";
import { parseEtcdUrl } from "./etcd-url.ts";

test("a URL names the members, the scheme and the cluster's keys", () => {
  expect(parseEtcdUrl("etcd://a")).toEqual({ endpoints: ["http://a:2379"], root: "/sherd/" });
  expect(parseEtcdUrl("etcds://a:1,[::1]/shop")).toEqual({
    endpoints: ["https://a:1", "https://[::1]:2379"],
    root: "/shop/",
  });
});

test.each(["http://a", "etcd://", "etcd://a,", "etcd://a:99999", "etcd://a/b/c", "etcd://a?x", "etcd://u:secret@a"])(
  "%s is refused",
  (url) => expect(() => parseEtcdUrl(url)).toThrow(/^The catalog's URL must have the form (?!.*secret)/),
);
