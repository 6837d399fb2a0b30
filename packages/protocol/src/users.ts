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

export interface Token {
  readonly id: string;
  readonly expiresMs: number;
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
  /** The HTTP tokens that were logged out and have not expired, soonest to expire first. */
  readonly endedTokens?: readonly Token[];
  /** Every token that expires by then has ended. It stands for those that `endedTokens` had no room for. */
  readonly tokensEndedThroughMs?: number;
}
/** By `database.name`. */
export const USERS = defineTable<UserRecord>("user");

/** An empty `db` stands for every database, and an empty `collection` for a database and its collections. */
export type Resource = "cluster" | "anyResource" | { readonly db: string; readonly collection: string };

export interface Privilege {
  readonly resource: Resource;
  readonly actions: readonly string[];
}

/** A role that a user made. Every role that it or a user is granted exists, and no role inherits from itself. */
export interface RoleRecord {
  readonly database: string;
  readonly name: string;
  /** Differs after every change. */
  readonly version: string;
  readonly roles: readonly RoleGrant[];
  readonly privileges: readonly Privilege[];
}
/** By `database.name`. */
export const ROLES = defineTable<RoleRecord>("role");

export interface AccountChange<Row> {
  readonly id: string;
  /** The version that the change was made from; none for a new user or role. */
  readonly from: string | undefined;
  /** None to drop it. */
  readonly to: Row | undefined;
  /** The roles that the change was checked against, with their versions. */
  readonly inherited: readonly (readonly [id: string, version: string])[];
}
/** Both give false, and change nothing, if one of the versions is no longer the catalog's. */
export const CHANGE_USER = defineMethod<AccountChange<UserRecord>, boolean>("changeUser");
export const CHANGE_ROLE = defineMethod<AccountChange<RoleRecord>, boolean>("changeRole");

/** Of a router's 10,000 connections and as many cursors, this leaves a fifth for the other users. */
export const DEFAULT_USER_RATION = 8000;
