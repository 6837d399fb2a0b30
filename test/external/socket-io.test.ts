// Two socket.io servers that share their events through a capped collection.
import { once } from "node:events";
import { createServer } from "node:http";
import { createAdapter } from "@socket.io/mongo-adapter";
import { Server } from "socket.io";
import { io } from "socket.io-client";
import { expect, onTestFinished, test } from "vitest";
import { clusterForTest, eventually } from "../testing/cluster.ts";

test("@socket.io/mongo-adapter carries a broadcast from one server to the clients of another", async () => {
  const cluster = await clusterForTest();
  await cluster.client.db("chat").createCollection("events", { capped: true, size: 1e6 });
  const serve = async () => {
    const http = createServer().listen(0, "127.0.0.1");
    await once(http, "listening");
    const events = (await cluster.connect()).db("chat").collection("events");
    const server = new Server(http, { adapter: createAdapter(events) });
    onTestFinished(() => server.close());
    return { server, port: http.address().port };
  };
  const [first, second] = [await serve(), await serve()];
  const listener = io(`http://127.0.0.1:${second.port}`, { transports: ["websocket"] });
  onTestFinished(() => void listener.close());
  // The first server sees the listener once both have opened their change streams and heard of each other.
  await eventually(async () => (await first.server.fetchSockets()).length === 1);
  const heard = once(listener, "news");
  first.server.emit("news", { text: "hello" });
  expect(await heard).toEqual([{ text: "hello" }]);
});
