// The commands with which monitoring agents and tools ask how a router is set up.
import { Code, Doc, field, integer, MAX_VALUE_DEPTH, SherdError, type Value } from "@sherd/document";
import { CONFIG_SET } from "@sherd/protocol";
import { ITERATIONS, MECHANISM } from "../../execution/access/verifier.ts";
import { AUTH_SCHEMA_VERSION } from "../../execution/catalog/account-collections.ts";
import { VERSION_PARTS } from "../../execution/catalog/compatible-version.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { IDLE_TIMEOUT_MS } from "../../execution/operations/cursors.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Router } from "../../execution/operations/router.ts";
import { SESSION_TIMEOUT_MINUTES } from "../../execution/operations/writing-sessions.ts";
import { connectionString } from "./links.ts";

/** MongoDB's parameters that mean something here. None can be set. */
const PARAMETERS = Doc.of({
  authSchemaVersion: AUTH_SCHEMA_VERSION,
  authenticationMechanisms: [MECHANISM],
  cursorTimeoutMillis: BigInt(IDLE_TIMEOUT_MS),
  enableLocalhostAuthBypass: false,
  featureCompatibilityVersion: Doc.of({ version: VERSION_PARTS.slice(0, 2).join(".") }),
  localLogicalSessionTimeoutMinutes: SESSION_TIMEOUT_MINUTES,
  maxBSONDepth: MAX_VALUE_DEPTH,
  notablescan: false,
  scramSHA256IterationCount: ITERATIONS,
  ttlMonitorEnabled: true,
});

export const DEFAULT_CONCERNS: Doc = Doc.of({
  defaultReadConcern: Doc.of({ level: "local" }),
  defaultWriteConcern: Doc.of({ w: "majority", wtimeout: 0 }),
  defaultWriteConcernSource: "implicit",
  defaultReadConcernSource: "implicit",
});

const SELECTION = field.nested({ showDetails: field.flag, allParameters: field.flag });

function getParameter({ body, router }: Operation): Doc {
  const [asked] = body.values;
  const selection = asked instanceof Doc ? SELECTION.read(asked, "getParameter") : undefined;
  const isAll = asked === "*" || selection?.allParameters;
  const shown = (value: Value): Value =>
    selection?.showDetails ? Doc.of({ value, settableAtRuntime: false, settableAtStartup: false }) : value;
  const parameters = PARAMETERS.with("enableTestCommands", router.options.enableTestCommands === true);
  const found = parameters.entries().filter(([name]) => isAll || body.has(name));
  if (found.length > 0) return Doc.fromEntries(found.map(([name, value]) => [name, shown(value)]));
  throw new SherdError(Code.InvalidOptions, `no option found to get; Sherd has ${parameters.names.join(", ")}`);
}

/** No flag takes a secret, but a URL can have a password in it. */
function withoutPassword(argument: string): string {
  return argument.replace(/(?<=:\/\/).*@/s, "<credentials>@");
}

/** `parsed` has the router's settings under the names of MongoDB's configuration file. */
function getCmdLineOpts({ options, ports: [wire], config }: Router): Doc {
  const net = wire && {
    bindIp: wire.host,
    port: wire.port,
    maxIncomingConnections: wire.maxConnections,
    tls: Doc.of({ mode: wire.isSecure ? "requireTLS" : "disabled" }),
  };
  const parsed = Doc.of({
    net: net && Doc.of(net),
    operationProfiling: Doc.of({ slowOpThresholdMs: integer(options.slowMs) }),
    security: Doc.of({ authorization: options.auth ? "enabled" : "disabled" }),
    sharding: Doc.of({ configDB: connectionString(CONFIG_SET, config) }),
  });
  return Doc.of({ argv: process.argv.map(withoutPassword), parsed });
}

export const SETTINGS_COMMANDS: readonly Command[] = [
  defineCommand({
    name: "getParameter",
    access: "getParameter",
    adminOnly: true,
    takesOtherFields: true,
    run: getParameter,
  }),
  defineCommand({
    name: "getCmdLineOpts",
    access: "getCmdLineOpts",
    adminOnly: true,
    run: ({ router }) => getCmdLineOpts(router),
  }),
  defineCommand({
    name: "getDefaultRWConcern",
    access: "getDefaultRWConcern",
    adminOnly: true,
    fields: { inMemory: field.flag.noEffect("the defaults never change") },
    run: () => DEFAULT_CONCERNS,
  }),
];
