import type { Doc } from "@sherd/document";
import type { Operation } from "../operations/operation.ts";
import { ACCOUNT_COLLECTIONS } from "./account-collections.ts";
import { CONFIG_COLLECTIONS } from "./config-collections.ts";
import { VIEW_LISTS } from "./view-list.ts";

/** Collections whose documents the router makes from the catalog. */
export interface VirtualCollections {
  has(namespace: string): boolean;
  documents(operation: Operation, namespace: string): Promise<Doc[]>;
}

export const VIRTUAL_COLLECTIONS: readonly VirtualCollections[] = [VIEW_LISTS, CONFIG_COLLECTIONS, ACCOUNT_COLLECTIONS];
