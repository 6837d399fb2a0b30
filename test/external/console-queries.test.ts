// The console's Query and Activity pages, over TLS, in both browsers.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { makeCertificate } from "../testing/certificates.ts";
import { clusterForFile } from "../testing/cluster.ts";
import { holds, launch, logIn, openPage, ROOT, runQuery } from "./browser.ts";

const folder = mkdtempSync(join(tmpdir(), "sherd-console-"));
afterAll(() => rmSync(folder, { recursive: true }));
const tls = makeCertificate(folder);
const cluster = await clusterForFile({ shards: 1, auth: ROOT, slowMs: 0, ...tls });
const [prod, staging] = ["prod", "staging"].map((name) => cluster.client.db(name).collection("orders"));

describe.each(["chromium", "firefox"])("in %s", (name) => {
  let browser: Awaited<ReturnType<typeof launch>>;
  beforeAll(async () => {
    browser = await launch(name);
    for (const database of ["prod", "staging", "shop"]) await cluster.client.db(database).dropDatabase();
  });
  afterAll(() => browser.close());

  async function open(link, user = ROOT) {
    const page = await logIn(await openPage(browser, cluster.http, { ignoreHTTPSErrors: true }), user);
    await page.getByRole("link", { name: link, exact: true }).click();
    return { page, outcome: page.locator("#outcome"), results: page.locator("#results") };
  }
  const choose = (page, mode) => page.getByRole("radio", { name: mode }).check();

  test("the first step's curl works under --auth and TLS", async () => {
    const { page } = await open("Cluster");
    await holds(page.locator("#collections"), "Add --cacert");
    const typed = await page.locator("#collections pre").innerText();
    // Without a terminal, curl reads the password from its input.
    execFileSync("setsid", ["--wait", "sh", "-c", `${typed} --fail --cacert ${tls.tlsCa}`], {
      input: `${ROOT.password}\n`,
      stdio: "pipe",
    });
    await holds(page.locator("#collections table"), "shop.orders");
  });

  test("neither Back nor a link puts another database under a typed command", async () => {
    for (const orders of [prod, staging])
      await orders.insertMany(Array.from({ length: 45 }, (_, _id) => ({ _id, at: new Date(_id) })));
    const { page, outcome, results } = await open("prod.orders");
    await runQuery(page, {});
    await holds(outcome, "The first 20 documents");
    await page.getByRole("link", { name: "Cluster" }).click();
    await page.getByRole("link", { name: "staging.orders" }).click();
    await holds(page.locator("#run"), "Run on staging");
    expect(await results.innerText()).toBe("");
    await choose(page, "Command");
    await page.locator("#command").fill("{ delete: 'orders', deletes: [{ q: {}, limit: 0 }] }");
    await page.evaluate(() => history.back());
    await page.locator("#cluster-page").waitFor();
    await page.evaluate(() => history.back());
    await runQuery(page, {});
    await holds(outcome, "Done");
    expect([await prod.countDocuments(), await staging.countDocuments()]).toEqual([45, 0]);

    await page.getByRole("link", { name: "Cluster" }).click();
    await page.getByRole("link", { name: "prod.orders" }).click();
    await runQuery(page, {});
    await holds(outcome, "The first 20 documents");
    expect(await prod.countDocuments()).toBe(45);
    await page.locator("#collection").fill("other");
    expect([await outcome.innerText(), await results.innerText()]).toEqual(["", ""]);
  });

  test("a double click writes once, whether or not the first click has been answered", async () => {
    const { page, outcome } = await open("Query");
    await choose(page, "Command");
    await page.locator("#database").fill("staging");
    await page.locator("#command").fill("{ insert: 'orders', documents: [{}] }");
    await page.locator("#run").dblclick();
    await holds(outcome, "Done");
    await page
      .locator("#run")
      .evaluate((button) =>
        button.dispatchEvent(new MouseEvent("click", { detail: 2, bubbles: true, cancelable: true })),
      );
    await holds(outcome, "Done");
    expect(await staging.countDocuments()).toBe(1);
    await page.locator("#run").evaluate((button) => [button.click(), button.click()]);
    await holds(outcome, "Done");
    expect(await staging.countDocuments()).toBe(2);
  });

  test("each outcome says what happened", async () => {
    const { page, outcome, results } = await open("Query");
    await runQuery(page, { database: "prod", collection: "ordrs" });
    await holds(outcome, "There is no collection ordrs in prod. It has orders.");
    await runQuery(page, { collection: "orders", filter: "{ at: { $lt: new Date(3) }, _id: { $gt: NumberInt(0) } }" });
    await holds(outcome, "2 documents");
    await runQuery(page, {}, "Explain");
    await holds(outcome, "Asked 1 shard");

    await runQuery(page, { filter: "" });
    await holds(outcome, "The first 20 documents");
    await cluster.client.db("prod").renameCollection("orders", "away");
    await page.getByRole("button", { name: "Show more" }).click();
    await holds(page.locator("#cut-short"), "This is not the end of the results");
    expect(await results.locator("pre").count()).toBe(20);
    await cluster.client.db("prod").renameCollection("away", "orders");

    await choose(page, "Aggregate");
    await runQuery(page, { pipeline: "[{ $out: 'copy' }]" });
    await holds(outcome, "Wrote the results to prod.copy");
    await choose(page, "Command");
    await runQuery(page, { command: "{ insert: 'copy', documents: [{}], writeConcern: { w: 2 } }" });
    await holds(outcome, "The write concern was not met");
    const ops = "ops: [{ insert: 0, document: { _id: 1 } }], nsInfo: [{ ns: 'prod.copy' }]";
    await runQuery(page, { database: "admin", command: `{ bulkWrite: 1, ${ops} }` });
    await holds(outcome, "1 write failed: E11000");
  });

  test("an ended login says so, and keeps the typed query for its user alone", async () => {
    const admin = cluster.client.db("admin");
    await admin.command({ createUser: name, pwd: "one", roles: ["readAnyDatabase"] });
    const { page, outcome } = await open("Query", { user: name, password: "one" });
    const endLogin = async (pwd) => {
      await admin.command({ updateUser: name, pwd });
      await runQuery(page, {});
      await holds(page.locator("#login"), "Your login has ended");
      expect(await page.locator("#query-page").isVisible()).toBe(false);
    };
    await runQuery(page, { database: "prod", collection: "orders", filter: "{ _id: 7 }" });
    await holds(outcome, "1 document");
    await endLogin("two");
    await logIn(page, { user: name, password: "two" });
    await page.locator("#query-page").waitFor();
    await holds(outcome, "this did not run");
    await runQuery(page, {});
    await holds(page.locator("#results"), '"_id": 7');
    await endLogin("three");
    await logIn(page);
    await holds(page.locator("#user"), "root");
    expect(await page.locator("#filter").inputValue()).toBe("");
  });

  test("Activity shows slow shapes without their values, and stops the operation that was chosen", async () => {
    const { page } = await open("Activity");
    await prod.insertOne({});
    for (const value of ["secret", "private"]) await prod.findOne({ [name]: value });
    const shape = page.locator("#slow-queries tr", { hasText: `{ ${name}: ? }` });
    await holds(shape, "find prod.orders");
    await holds(shape, "COLLSCAN");
    expect(await shape.locator("td").nth(2).innerText()).toBe("2");

    const multiply = [{ $set: { n: { $range: [0, 10_000] } } }, { $unwind: "$n" }];
    const endless = [{ $documents: [{}] }, ...multiply, ...multiply, ...multiply, { $match: { n: -1 } }];
    const waiting = Promise.allSettled([cluster.client.db("prod").aggregate(endless).next()]);
    await page.locator("#operations tr", { hasText: "aggregate" }).getByRole("button", { name: "Stop" }).click();
    await holds(page.getByRole("dialog"), "aggregate prod.$cmd");
    await page.getByRole("button", { name: "Stop it" }).click();
    await holds(page.locator("#stopped"), "told to stop");
    expect((await waiting)[0].reason?.code).toBe(11601);
    await holds(page.locator("#operations"), "Nothing is running");
  });
});
