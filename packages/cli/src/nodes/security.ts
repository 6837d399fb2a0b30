// What protects a node's ports: the address it listens on, the key file and TLS.
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import { isLoopback, type LinkSecurity, MAX_KEYS, type TlsFiles } from "@sherd/transport";
import { encodingOf } from "../program/flag-sources.ts";
import type { FrontSettings, NodeSettings } from "./settings.ts";

const MIN_KEY_CHARACTERS = 16;

/** The items of a list as in YAML, each after a dash and a space. Undefined if the file is no list. */
function listedKeys(bytes: Buffer): string[] | undefined {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/^---$|(^|[ \t])#.*/gm, "");
  const [before, ...items] = text.split(/^[ \t]*-[ \t]/m);
  if (before.trim() !== "" || items.length === 0) return undefined;
  return items.map((item) => item.trim().replace(/^(["'])(.*)\1$/s, "$2"));
}

/** A list of keys, or else one key, which is all that the file holds and may run over several lines. */
function readKeys({ keyFile }: Pick<NodeSettings, "keyFile">): string[] {
  if (keyFile === undefined) return [""];
  const bytes = readFileSync(keyFile);
  const keys = (listedKeys(bytes) ?? [bytes.toString()]).map((key) => key.replace(/\s/g, ""));
  if (keys.length > MAX_KEYS) throw new Error(`${keyFile} holds more than ${MAX_KEYS} keys`);
  if (keys.every((key) => key.length >= MIN_KEY_CHARACTERS)) return keys;
  throw new Error(
    `${keyFile} holds a key of under ${MIN_KEY_CHARACTERS} characters. Make one with: openssl rand -base64 48`,
  );
}

/** Throws, in words for the operator, unless all the files are valid. */
export function readSecrets(settings: NodeSettings): LinkSecurity {
  return { keys: readKeys(settings), tls: readTls(settings) };
}

function readTls({ tlsCert, tlsKey, tlsCa }: Partial<NodeSettings>): TlsFiles | undefined {
  if ((tlsCert ?? tlsKey ?? tlsCa) === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) throw new Error("TLS needs both --tls-cert and --tls-key");
  const [cert, key, ca] = [tlsCert, tlsKey, tlsCa].map((file) => file && readFileSync(file, "utf8"));
  const files = { cert: cert as string, key: key as string, ca };
  try {
    createSecureContext(files);
  } catch (error) {
    throw new Error(`${tlsCert} and ${tlsKey} are no certificate with its key, in PEM: ${(error as Error).message}`);
  }
  // Node takes any text as the authority, and would then trust no other node.
  if (ca !== undefined && !ca.includes("-----BEGIN")) throw new Error(`${tlsCa} holds no certificate in PEM`);
  return files;
}

/** `remedy` is the flag that would protect the port, and `protectedPort` says whether it was given. */
export function checkExposure({ host, insecure }: NodeSettings, protectedPort: boolean, remedy: string): void {
  if (protectedPort || insecure || isLoopback(host)) return;
  throw new Error(
    `refusing to listen on ${host}, where anyone who connects could read and change all data. ` +
      `${remedy}, or add --insecure if the network is trusted`,
  );
}

export function checkRouterExposure(settings: NodeSettings & FrontSettings): void {
  const remedy = "Add --auth, with the first user in SHERD_ROOT_USER and SHERD_ROOT_PASSWORD";
  checkExposure(settings, settings.auth === true, remedy);
}

/** The key file of a cluster on one machine, which only its owner can read. */
export function ensureKeyFile(dir: string): string {
  const file = join(dir, "cluster.key");
  mkdirSync(dir, { recursive: true });
  if (existsSync(file)) return file;
  writeFileSync(`${file}.${process.pid}`, `${randomBytes(48).toString("base64")}\n`, { mode: 0o600, flush: true });
  renameSync(`${file}.${process.pid}`, file);
  return file;
}

export function advertisedHost({ host, advertise }: NodeSettings): string {
  return advertise ?? (host === "0.0.0.0" || host === "::" ? hostname() : host);
}
