import { once } from "node:events";
import { connect, createServer } from "node:http2";
import { expect, onTestFinished, test, vi } from "vitest";
import { closeWhenIdle } from "./idle-sessions.ts";

test("an HTTP/2 session is closed when it has been idle, and not while a stream is open", async () => {
  const timers = new Set();
  const after = (_delayMs, callback) => {
    timers.add(callback);
    return () => timers.delete(callback);
  };
  const server = createServer().on("session", (session) => closeWhenIdle(session, { after }));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const client = connect(`http://127.0.0.1:${server.address().port}`);
  client.request().resume();
  const [stream] = await once(server, "stream");
  expect(timers.size).toBe(0);
  stream.resume().respond({ ":status": 200 }, { endStream: true });
  await vi.waitUntil(() => timers.size === 1, 30_000);
  for (const fire of timers) fire();
  await once(client, "close");
});
