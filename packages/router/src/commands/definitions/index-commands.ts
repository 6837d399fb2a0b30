import { Code, Doc, field, hasCode, SherdError, type Value } from "@sherd/document";
import {
  ABORT_INDEX_BUILD,
  type CollectionRequest,
  CREATE_INDEXES,
  DROP_INDEXES,
  type DropIndexesRequest,
  listedIndexes,
  showIndex,
} from "@sherd/protocol";
import { ACCOUNT_COLLECTIONS } from "../../execution/catalog/account-collections.ts";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { checkCreatable } from "../../execution/catalog/names.ts";
import { hasViewList, VIEW_LIST_INDEX } from "../../execution/catalog/view-list.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";
import { deferDefinition } from "../../execution/operations/deferred-definitions.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { CURSOR } from "../../execution/options/shared-fields.ts";
import { cursorReply } from "../../execution/reads/cursor-replies.ts";
import { awaitCommitQuorum, COMMIT_QUORUM, parseCommitQuorum } from "./commit-quorum.ts";
import { INDEX_SPECIFICATION, withKnownIndexOptions } from "./index-specification.ts";

const ABORT_TIMEOUT_MS = 10_000;

function abortBuild({ router }: Operation, request: CollectionRequest): void {
  router.config
    .call(ABORT_INDEX_BUILD, request, { deadline: router.clock.now() + ABORT_TIMEOUT_MS, idempotent: true })
    .catch((error) => router.log.warn({ err: error, namespace: request.namespace }, "could not abort an index build"));
}

const CREATE_INDEXES_ROW = defineCommand({
  name: "createIndexes",
  access: "createIndex",
  fields: {
    indexes: field.arrayOf(INDEX_SPECIFICATION).required(),
    commitQuorum: COMMIT_QUORUM,
    ignoreUnknownIndexOptions: field.boolean,
    collectionUUID: field.uuid,
  },
  takesWriteConcern: true,
  inTransaction: "runs",
  stable: true,
  async run(operation) {
    const { args, namespace } = operation;
    const { indexes } = args;
    if (indexes.length === 0) throw new SherdError(Code.BadValue, "createIndexes needs at least one index");
    checkCreatable(namespace);
    if (
      await deferDefinition(
        operation,
        indexes.map(({ name }) => name),
      )
    )
      return Doc.EMPTY;
    const quorum = parseCommitQuorum(operation);
    const request = collectionRequest(operation);
    operation.budget.onKill(() => abortBuild(operation, request));
    const { before, after, createdCollection } = await askCoordinator(operation, CREATE_INDEXES, {
      ...request,
      indexes,
      abortsAtDeadline: operation.maxTimeMs > 0,
    }).catch((error) => {
      if (hasCode(error, Code.IndexBuildAborted)) operation.budget.check();
      throw error;
    });
    if (quorum !== undefined) await awaitCommitQuorum(operation, quorum);
    return Doc.of({
      numIndexesBefore: before,
      numIndexesAfter: after,
      createdCollectionAutomatically: after > before || createdCollection ? createdCollection : undefined,
      note: after === before ? "all indexes already exist" : undefined,
    });
  },
});

export const CREATE_INDEXES_COMMAND: Command = {
  ...CREATE_INDEXES_ROW,
  parse: (body) => CREATE_INDEXES_ROW.parse(withKnownIndexOptions(body)),
};

function parseSelectors(index: Value, label: string): DropIndexesRequest["indexes"] {
  if (index instanceof Doc) return [index];
  const names = Array.isArray(index) ? index : [index];
  if (!names.every((name) => typeof name === "string"))
    throw new SherdError(Code.TypeMismatch, `${label} must be a name, an array of names or a key pattern`);
  return names.length === 1 && names[0] === "*" ? "all" : names;
}

export const DROP_INDEXES_COMMAND = defineCommand({
  name: "dropIndexes",
  aliases: ["deleteIndexes"],
  access: "dropIndex",
  fields: { index: field.value.required().map(parseSelectors), collectionUUID: field.uuid },
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    const request = { ...collectionRequest(operation), indexes: operation.args.index };
    const { before } = await askCoordinator(operation, DROP_INDEXES, request);
    return Doc.of({ nIndexesWas: before });
  },
});

export const LIST_INDEXES = defineCommand({
  name: "listIndexes",
  access: "listIndexes",
  fields: { cursor: CURSOR, includeBuildUUIDs: field.flag, includeIndexBuildInfo: field.flag },
  stable: true,
  async run(operation) {
    const { args, namespace } = operation;
    const { cursor, includeBuildUUIDs: withUuids, includeIndexBuildInfo: withInfo } = args;
    if (withUuids && withInfo)
      throw new SherdError(Code.InvalidOptions, "give includeBuildUUIDs or includeIndexBuildInfo, not both");
    const view = await freshCatalog(operation);
    const isVirtual = hasViewList(view, namespace) || ACCOUNT_COLLECTIONS.has(namespace);
    const definition = isVirtual ? undefined : requireCollection(view, namespace).definition;
    const finished = (definition ? listedIndexes(definition) : [VIEW_LIST_INDEX]).map(showIndex);
    const building = definition?.indexes.filter((index) => index.building && (withUuids || withInfo)) ?? [];
    const documents = [
      ...finished.map((spec) => (withInfo ? Doc.of({ spec }) : spec)),
      ...building.map((index) => Doc.of({ spec: showIndex(index), indexBuildInfo: Doc.of({ indexId: index.id }) })),
    ];
    return cursorReply(operation, namespace, documents, cursor?.batchSize);
  },
});
