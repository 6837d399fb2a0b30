// Passwords as SCRAM-SHA-256 derives and proves them (RFC 5802 and 7677).
import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import { Code, SherdError } from "@sherd/document";
import type { Verifier } from "@sherd/protocol";

export const MECHANISM = "SCRAM-SHA-256";
export const KEY_BYTES = 32;
export const ITERATIONS = 15_000;
const SALT_BYTES = 28;
const MAX_PASSWORD_CHARACTERS = 1024;
const DECOY_KEY = randomBytes(KEY_BYTES);

export function hmac(key: Buffer, text: string): Buffer {
  return createHmac("sha256", key).update(text).digest();
}

export function sameBytes(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

function sha256(bytes: Buffer): Buffer {
  return createHash("sha256").update(bytes).digest();
}

/** None for a password that SASLprep does not allow. Its tables are large, so they load on first use. */
async function prepare(password: string): Promise<string | undefined> {
  if (password.length > MAX_PASSWORD_CHARACTERS) return undefined;
  const { saslprep } = await import("@mongodb-js/saslprep");
  try {
    return saslprep(password) || undefined;
  } catch {
    return undefined;
  }
}

async function derive(prepared: string, salt: Buffer, iterations: number): Promise<Verifier> {
  const salted = await promisify(pbkdf2)(prepared, salt, iterations, KEY_BYTES, "sha256");
  return { iterations, salt, storedKey: sha256(hmac(salted, "Client Key")), serverKey: hmac(salted, "Server Key") };
}

export async function makeVerifier(password: string): Promise<Verifier> {
  const prepared = await prepare(password);
  if (prepared !== undefined) return derive(prepared, randomBytes(SALT_BYTES), ITERATIONS);
  const message = `a password has 1 to ${MAX_PASSWORD_CHARACTERS} characters, and no control or unassigned ones`;
  throw new SherdError(Code.BadValue, message);
}

/** Stands in for a user who does not exist, so that a login does not show which do. No password fits it. */
export function decoyVerifier(id: string, secret: Buffer = DECOY_KEY): Verifier {
  const salt = hmac(secret, `decoy ${id}`).subarray(0, SALT_BYTES);
  return { iterations: ITERATIONS, salt, storedKey: DECOY_KEY, serverKey: DECOY_KEY };
}

export async function fitsPassword({ salt, iterations, storedKey }: Verifier, password: string): Promise<boolean> {
  const prepared = await prepare(password);
  return prepared !== undefined && sameBytes((await derive(prepared, salt, iterations)).storedKey, storedKey);
}

export function fitsProof({ storedKey }: Verifier, transcript: string, proof: Buffer): boolean {
  const clientKey = Buffer.from(hmac(storedKey, transcript).map((byte, at) => byte ^ proof[at]));
  return proof.length === KEY_BYTES && sameBytes(sha256(clientKey), storedKey);
}

export function loginFailed(): SherdError {
  return new SherdError(Code.AuthenticationFailed, "Authentication failed: the user or the password is wrong");
}
