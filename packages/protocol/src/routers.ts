// How the config service learns of routers.
import type { Tags } from "./members.ts";
import { defineMethod } from "./method.ts";

export interface RouterStatus {
  readonly address: string;
  readonly pid: number;
  readonly tags: Tags;
  readonly startedMs: number;
}

export const ROUTER_HEARTBEAT_MS = 2000;

/** Sent to every config member, which keeps it in memory only. */
export const ROUTER_HEARTBEAT = defineMethod<RouterStatus, void>("routerHeartbeat");

/** Sent with its address by a router that stops cleanly, so that it is not reported as down. */
export const ROUTER_LEAVING = defineMethod<string, void>("routerLeaving");

export interface KnownRouter extends RouterStatus {
  readonly seenMs: number;
  /** Its heartbeats have stopped. */
  readonly isDown: boolean;
}
/** The routers that this member has lately heard from, by address. Any config member answers. */
export const LIST_ROUTERS = defineMethod<null, KnownRouter[]>("listRouters");
