// Plain HTTP/2 requests, as curl makes them.
import { once } from "node:events";
import http2 from "node:http2";
import { onTestFinished } from "vitest";

/** Starts a request, and leaves its body to the caller. The session ends with it, or with the test. */
export function openRequest(origin, method, path, headers = {}, options = {}) {
  const session = http2.connect(origin, options).on("error", () => session.destroy());
  onTestFinished(() => session.destroy());
  const stream = session.request({ ":method": method, ":path": path, ...headers }, { endStream: false });
  return stream.on("close", () => session.close());
}

/** Gives `{status, headers, bytes, text, json, lines}`. A body that is no text or bytes is sent as JSON. */
export async function request(origin, method, path, body, headers = {}, options = {}) {
  const type = body === undefined ? {} : { "content-type": "application/json" };
  const stream = openRequest(origin, method, path, { ...type, ...headers }, options);
  stream.end(
    body === undefined || typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body),
  );
  const [response] = await once(stream, "response");
  const chunks = [];
  await once(
    stream.on("data", (chunk) => chunks.push(chunk)),
    "end",
  );
  const bytes = Buffer.concat(chunks);
  const text = bytes.toString();
  return {
    status: response[":status"],
    headers: response,
    bytes,
    text,
    get json() {
      return JSON.parse(text);
    },
    get lines() {
      return text
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    },
  };
}
