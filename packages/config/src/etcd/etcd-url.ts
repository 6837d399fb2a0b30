import { Code, SherdError } from "@sherd/document";
import { isAddress } from "@sherd/transport";

export interface EtcdLocation {
  /** Base URLs of etcd's members. */
  readonly endpoints: readonly string[];
  /** What every key of this cluster begins with, so that several clusters can share one etcd. */
  readonly root: string;
}

const DEFAULT_PORT = 2379;

/** Reads `etcd://host[:port][,host[:port]…][/name]`, or `etcds://…` for TLS. */
export function parseEtcdUrl(url: string): EtcdLocation {
  const [, secure, hosts, name] = /^etcd(s?):\/\/([^/]+)(?:\/([\w.-]*))?$/.exec(url) ?? [];
  const addresses = hosts?.split(",").map((host) => (/:\d+$/.test(host) ? host : `${host}:${DEFAULT_PORT}`));
  if (!addresses?.every(isAddress)) {
    // The URL is not repeated, since it may hold a password.
    throw new SherdError(
      Code.FailedToParse,
      "The catalog's URL must have the form etcd://host:port,host:port/name (etcds:// for TLS), with no user or password",
    );
  }
  return { endpoints: addresses.map((address) => `http${secure}://${address}`), root: `/${name || "sherd"}/` };
}
