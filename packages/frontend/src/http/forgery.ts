// A page on any site can make a browser send requests to a node on the reader's own machine or network.
import { isIP } from "node:net";
import { Code } from "@sherd/document";
import type { Request } from "./exchange.ts";
import { HttpError } from "./statuses.ts";

function refusal(message: string): HttpError {
  return new HttpError(403, Code.Unauthorized, message);
}

/**
 * Refuses what a foreign page sent. A page whose own name was pointed at this machine looks like no foreigner, so with
 * `hostNames` a request must be addressed to one of them or to an IP address.
 */
export function checkNotForged({ headers, url }: Request, hostNames: readonly string[] | "any"): void {
  const authority = String(headers[":authority"] ?? headers.host ?? "").toLowerCase();
  const host = authority.replace(/:\d*$/, "").replace(/^\[(.*)\]$/, "$1");
  if (hostNames !== "any" && isIP(host) === 0 && !hostNames.includes(host))
    throw refusal(`this node answers to ${hostNames.join(", ")} and to its IP address; name it with --advertise`);
  const { origin } = headers;
  if (origin !== undefined && origin.toLowerCase().replace(/^https?:\/\//, "") !== authority)
    throw refusal("requests from pages of other origins are refused");
  const site = headers["sec-fetch-site"];
  if ((site === "cross-site" || site === "same-site") && url !== "/")
    throw refusal("requests from pages of other sites are refused");
}
