import type { Doc } from "@sherd/document";
import { defineTable } from "./catalog.ts";
import { defineMethod } from "./method.ts";

export interface RoleGrant {
  readonly role: string;
  readonly db: string;
}

/** What SCRAM-SHA-256 (RFC 7677) keeps of a password. */
export interface Verifier {
  readonly iterations: number;
  readonly salt: Buffer;
  readonly storedKey: Buffer;
  readonly serverKey: Buffer;
}

export interface UserRecord {
  readonly database: string;
  readonly name: string;
  /** A user who is dropped and made again has another, and none of the old one's logins. */
  readonly uuid: string;
  /** Differs after every change. */
  readonly version: string;
  readonly roles: readonly RoleGrant[];
  readonly verifier: Verifier;
  readonly customData?: Doc;
}
/** By `database.name`. */
export const USERS = defineTable<UserRecord>("user");

export interface UserChange {
  readonly id: string;
  /** The version that the change was made from; none for a new user. */
  readonly from: string | undefined;
  /** None to drop the user. */
  readonly to: UserRecord | undefined;
}
/** Gives false, and changes nothing, if the user has changed meanwhile. It is safe to send again. */
export const CHANGE_USER = defineMethod<UserChange, boolean>("changeUser");
