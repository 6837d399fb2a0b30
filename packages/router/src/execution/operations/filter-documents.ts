import type { Doc } from "@sherd/document";
import { compileFilter, parseFilter, Scope } from "@sherd/query";
import type { Operation } from "./operation.ts";

/** Those of a report's documents that match a command's filter. */
export function filterDocuments(operation: Operation, documents: readonly Doc[], filter: Doc | undefined): Doc[] {
  if (filter === undefined) return [...documents];
  const matches = compileFilter(parseFilter(filter), new Scope({ budget: operation.budget }));
  return documents.filter((document) => matches(document));
}
