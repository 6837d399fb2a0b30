// Starts one mongos for all the external tests, when the first of them asks for it through `sharedMongos`.
import { once } from "node:events";
import { createServer } from "node:http";
import { type Mongodb, startMongodb } from "../testing/mongodb-server.ts";

export default async function setup({ provide }) {
  let starting: Promise<Mongodb> | undefined;
  const server = createServer((_, response) => {
    starting ??= startMongodb({ shards: 2 });
    starting.then(
      ({ uri }) => response.end(uri),
      (error) => response.writeHead(500).end(error.message),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  provide("mongosStarter", `http://127.0.0.1:${server.address().port}`);
  return async () => {
    server.close();
    await starting?.then(
      ({ stop }) => stop(),
      () => undefined,
    );
  };
}
