import { Code, describe, SherdError } from "@sherd/document";
import { targetOf } from "@sherd/router";
import { CHANGES_ROUTE } from "./changes-route.ts";
import { CLUSTER_ROUTES } from "./cluster-routes.ts";
import { COMMAND_ROUTES } from "./command-routes.ts";
import { DOCUMENT_ROUTES } from "./document-routes.ts";
import type { Exchange } from "./exchange.ts";
import { checkNotForged } from "./forgery.ts";
import { logInByHeader, TOKEN_ROUTES } from "./http-login.ts";
import { INSERT_ROUTE } from "./insert-route.ts";
import { MONITORING_ROUTES } from "./monitoring-routes.ts";
import { QUERY_ROUTES } from "./query-routes.ts";
import type { Route } from "./route.ts";
import { HttpError } from "./statuses.ts";
import { TRANSACTION_ROUTE } from "./transaction-route.ts";

export const ROUTES: readonly Route[] = [
  ...COMMAND_ROUTES,
  TRANSACTION_ROUTE,
  INSERT_ROUTE,
  ...QUERY_ROUTES,
  CHANGES_ROUTE,
  ...DOCUMENT_ROUTES,
  ...CLUSTER_ROUTES,
  ...MONITORING_ROUTES,
  ...TOKEN_ROUTES,
];

const PATTERNS = ROUTES.map((route) => ({
  route,
  pattern: new RegExp(`^${route.path.replaceAll(".", "\\.").replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
}));

function decodeSegments(groups: Record<string, string>): Record<string, string> {
  try {
    return Object.fromEntries(Object.entries(groups).map(([name, text]) => [name, decodeURIComponent(text)]));
  } catch {
    throw new SherdError(Code.BadValue, "the path is not valid percent-encoded UTF-8");
  }
}

function checkParameters({ parameters = [] }: Route, query: URLSearchParams): void {
  for (const name of query.keys()) {
    if (!parameters.includes(name)) {
      const known = parameters.length > 0 ? `the parameters ${parameters.join(", ")}` : "no parameters";
      throw new SherdError(Code.InvalidOptions, `this route takes ${known}, not ${describe(name)}`);
    }
    if (query.getAll(name).length > 1) throw new SherdError(Code.InvalidOptions, `${name} is given twice`);
  }
}

async function follow(exchange: Exchange): Promise<void> {
  const { router, connection, request } = exchange;
  const [path, query = ""] = (request.url ?? "").split(/\?(.*)/s);
  const onPath = PATTERNS.filter(({ pattern }) => pattern.test(path));
  if (onPath.length === 0) throw new HttpError(404, Code.CommandNotFound, `there is no route ${describe(path)}`);
  const found = onPath.find(({ route }) => route.method === request.method);
  if (found === undefined) {
    const allow = onPath.map(({ route }) => route.method).join(", ");
    exchange.fail(new HttpError(405, Code.CommandNotFound, `this route takes ${allow}`), { allow });
    return;
  }
  exchange.segments = decodeSegments(found.pattern.exec(path)?.groups ?? {});
  exchange.query = new URLSearchParams(query);
  const { authorization } = request.headers;
  if (authorization !== undefined) await logInByHeader(exchange, authorization);
  const [{ access }, { db = "admin", collection }] = [found.route, exchange.segments];
  router.access.require(connection, access, targetOf(access, db, collection));
  checkParameters(found.route, exchange.query);
  if (request.method !== "GET" && request.headers["if-match"] && !found.route.headers?.includes("If-Match"))
    throw new SherdError(Code.InvalidOptions, "only the routes of one document take If-Match");
  await found.route.handle(exchange);
}

/** Answers a request, whatever goes wrong. */
export async function serveExchange(exchange: Exchange, hostNames: readonly string[] | "any"): Promise<void> {
  try {
    checkNotForged(exchange.request, hostNames);
    await follow(exchange);
  } catch (error) {
    if (!(error instanceof SherdError)) exchange.router.log.error({ err: error }, "a request failed unexpectedly");
    exchange.fail(error);
  }
}
