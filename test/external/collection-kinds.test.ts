// Capped, clustered and time-series collections beside a real mongos, and under a library that uses one.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { afterAll, expect, test } from "vitest";
import winston from "winston";
import { MongoDB as MongoTransport } from "winston-mongodb";
import { clusterForFile, eventually } from "../testing/cluster.ts";
import {
  CLUSTERED_OPTIONS,
  cappedScenario,
  clusteredScenario,
  SERIES_OPTIONS,
  seriesScenario,
} from "../testing/kind-scenarios.ts";
import { sharedMongos } from "./shared-mongos.ts";

const SEED = Number(process.env.SHERD_SEED ?? 3);
const NAME = `kinds_${randomBytes(4).toString("hex")}`;
const [mongos, cluster] = await Promise.all([sharedMongos(), clusterForFile({ shards: 2 })]);
const [theirs, ours] = [mongos.client.db(NAME), cluster.client.db(NAME)];
afterAll(() => theirs.dropDatabase());

const SCENARIOS = {
  "a capped collection": (db) => cappedScenario(db, "capped", SEED),
  "a clustered collection": async (db) =>
    clusteredScenario(await db.createCollection("clustered", CLUSTERED_OPTIONS), SEED),
  "a time series": async (db) =>
    seriesScenario(await db.createCollection("series", SERIES_OPTIONS), SEED, { withArrays: true, relabels: true }),
  async "a sharded time series"(db) {
    await db
      .admin()
      .command({ shardCollection: `${NAME}.spread`, key: { "sensor.site": "hashed" }, ...SERIES_OPTIONS });
    return seriesScenario(db.collection("spread"), SEED);
  },
};

test.each(Object.entries(SCENARIOS))(`%s answers as in MongoDB (seed ${SEED})`, async (_, scenario) => {
  const [actual, expected] = await Promise.all([scenario(ours), scenario(theirs)]);
  expect(actual).toEqual(expected);
});

test("winston-mongodb logs to a capped collection, which keeps the last lines", async () => {
  const db = `${cluster.uri.replace(/\/$/, "")}/${NAME}`;
  const transport = new MongoTransport({ db, collection: "log", capped: true, cappedSize: 100_000, cappedMax: 3 });
  const logger = winston.createLogger({ transports: [transport] });
  for (let line = 0; line < 5; line++) await Promise.all([once(transport, "logged"), logger.info(`line ${line}`)]);
  const log = ours.collection("log");
  expect(await eventually(() => log.isCapped())).toBe(true);
  expect((await log.find().toArray()).map(({ message }) => message)).toEqual(["line 2", "line 3", "line 4"]);
  logger.close();
});
