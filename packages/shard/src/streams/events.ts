// The change events that notes in the log stand for.

import { createHash } from "node:crypto";
import { Binary, Code, Doc, SherdError, UUID_SUBTYPE, type Value } from "@sherd/document";
import {
  databaseOf,
  eventPosition,
  INTERNAL_DATABASES,
  type StreamPosition,
  toTimestamp,
  type Watch,
  wallTimeOf,
} from "@sherd/protocol";
import { describeUpdate } from "@sherd/query";
import { collectionIdOf } from "@sherd/storage";
import { RangeState } from "../collections/owned-ranges.ts";
import {
  ChangeKind,
  type NotedCollection,
  type PastAnnouncement,
  type PastChange,
  readCollectionNote,
} from "../history/notes.ts";
import type { Shard } from "../member/shard.ts";

const BASIC_ANNOUNCEMENTS: readonly Value[] = ["drop", "rename", "dropDatabase"];
const EXPANDED_FIELDS = ["collectionUUID", "operationDescription"];
/** What MongoDB's record of an update takes when it is empty, and for its lists of written and of removed fields. */
const [EMPTY_RECORD_BYTES, LIST_BYTES] = [20, 8];
/** Sherd keeps a session's user within its id, so `lsid.uid` is that of no user. */
const NO_USER = new Binary(0, createHash("sha256").digest());

/** An event before a stream's stages have seen it. */
export interface RawEvent {
  readonly position: StreamPosition;
  /** None for an announcement that the stream does not show, but that ends it. */
  readonly document: Doc | undefined;
  readonly needsLookup?: boolean;
  readonly endsStream?: boolean;
  /** A stream that comes to it fails. */
  readonly failure?: SherdError;
}

export type EventParts = Pick<Shard, "store" | "collections">;

interface Source extends NotedCollection {
  readonly note: Buffer;
  /** None if the stream does not watch it. */
  readonly ns: Doc | undefined;
}

function covers({ database, collection }: Watch, db: Value | undefined, coll: Value | undefined): boolean {
  if (database === undefined ? INTERNAL_DATABASES.includes(db as string) : database !== db) return false;
  return collection === undefined ? !String(coll).startsWith("system.") : collection === coll;
}

function valueAt(document: Doc, path: string): Value | undefined {
  return path
    .split(".")
    .reduce<Value | undefined>((at, name) => (at instanceof Doc ? at.get(name) : undefined), document);
}

function documentKeyOf(document: Doc, { keyPaths }: NotedCollection): Doc {
  const paths = keyPaths.includes("_id") ? keyPaths : [...keyPaths, "_id"];
  return Doc.fromEntries(paths.map((path) => [path, valueAt(document, path)]));
}

/** As in MongoDB, a pipeline counts as a replacement unless its changes are shorter to tell than the new document. */
function describingBytes(description: Doc): number {
  const [written, removed] = [description.get("updatedFields") as Doc, description.get("removedFields") as string[]];
  const writtenBytes = written.isEmpty ? 0 : LIST_BYTES + written.sizeBytes - Doc.EMPTY.sizeBytes;
  const removedBytes = removed.reduce((sum, path) => sum + Buffer.byteLength(path) + 3, removed.length && LIST_BYTES);
  return EMPTY_RECORD_BYTES + writtenBytes + removedBytes;
}

/** Makes the events of one kind of stream. */
export class EventMaker {
  readonly #shard: EventParts;
  readonly #watch: Watch;
  readonly #shardHex: string;
  #source: Source | undefined;

  constructor(shard: EventParts, watch: Watch, shardHex: string) {
    this.#shard = shard;
    this.#watch = watch;
    this.#shardHex = shardHex;
  }

  ofChange(change: PastChange): RawEvent | undefined {
    const source = this.#sourceOf(change.collection);
    if (source.ns === undefined || change.kind === ChangeKind.Arrival) return undefined;
    const { isExpanded, fullDocument, fullDocumentBeforeChange } = this.#watch;
    const { time, transaction, before } = change;
    const { shape, movedTo, isReplacement } = change.details;
    const after = movedTo ?? change.after;
    const isUpdate = change.kind === ChangeKind.Update || (movedTo !== undefined && !isReplacement);
    const description = before && after && isUpdate ? describeUpdate(before, after, shape) : undefined;
    const isRewrite = shape?.isPipeline && description && after && describingBytes(description) >= after.sizeBytes;
    const type = !before ? "insert" : !after ? "delete" : isUpdate && !isRewrite ? "update" : "replace";
    const position = eventPosition(change, this.#shardHex);
    const wantsBefore = before !== undefined && fullDocumentBeforeChange !== "off";
    const wantsAfter = type === "update" && fullDocument !== "default";
    const isRequired =
      (wantsBefore && fullDocumentBeforeChange === "required") || (wantsAfter && fullDocument === "required");
    const looksUp = wantsAfter && fullDocument === "updateLookup";
    const latest = looksUp && movedTo === undefined ? this.#lookUp(change.key) : undefined;
    const image = (document: Doc | undefined): Value | undefined => (source.keepsImages ? document : null);
    const document = Doc.of({
      _id: Doc.of({ _data: position }),
      txnNumber: transaction?.txnNumber,
      lsid: transaction && Doc.of({ id: new Binary(UUID_SUBTYPE, transaction.session), uid: NO_USER }),
      operationType: type,
      clusterTime: toTimestamp(time),
      collectionUUID: isExpanded ? new Binary(UUID_SUBTYPE, source.uuid) : undefined,
      wallTime: wallTimeOf(time),
      fullDocument:
        type !== "update" || fullDocument === "always"
          ? after
          : looksUp
            ? (latest ?? null)
            : wantsAfter
              ? image(after)
              : undefined,
      ns: source.ns,
      documentKey: documentKeyOf((before ?? after) as Doc, source),
      updateDescription:
        type !== "update" ? undefined : isExpanded ? description : description?.with("disambiguatedPaths", undefined),
      fullDocumentBeforeChange: wantsBefore ? image(before) : undefined,
    });
    const failure = isRequired && !source.keepsImages ? missingImage(source) : undefined;
    return { position, document, needsLookup: looksUp && latest === undefined, failure };
  }

  ofAnnouncement(announcement: PastAnnouncement): RawEvent | undefined {
    const { database, collection, isExpanded } = this.#watch;
    const { event, time } = announcement;
    const type = event.get("operationType") as string;
    const isAbout = (ns: Value | undefined): boolean =>
      ns instanceof Doc && covers(this.#watch, ns.get("db"), ns.get("coll"));
    const isShown = isAbout(event.get("ns")) || isAbout(event.get("to"));
    const isBasic = BASIC_ANNOUNCEMENTS.includes(type) && (type !== "drop" || event.has("collectionUUID"));
    const dropsDatabase = type === "dropDatabase" && (event.get("ns") as Doc).get("db") === database;
    const endsStream = dropsDatabase || (collection !== undefined && isShown && isBasic);
    if (!endsStream && !(isShown && (isBasic || isExpanded))) return undefined;
    const position = eventPosition(announcement, this.#shardHex);
    const document = Doc.fromEntries([
      ["_id", Doc.of({ _data: position })],
      ["operationType", type],
      ["clusterTime", toTimestamp(time)],
      ["wallTime", wallTimeOf(time)],
      ...event
        .entries()
        .filter(([name]) => name !== "operationType" && (isExpanded || !EXPANDED_FIELDS.includes(name))),
    ]);
    return { position, document: isShown ? document : undefined, endsStream };
  }

  #sourceOf(note: Buffer): Source {
    if (this.#source !== undefined && (this.#source.note === note || this.#source.note.equals(note)))
      return this.#source;
    const noted = readCollectionNote(note);
    const db = databaseOf(noted.namespace);
    const coll = noted.namespace.slice(db.length + 1);
    this.#source = { ...noted, note, ns: covers(this.#watch, db, coll) ? Doc.of({ db, coll }).detach() : undefined };
    return this.#source;
  }

  /** The document as it is now, if this shard still has it under that key. */
  #lookUp(key: Buffer): Doc | undefined {
    const { collections, store } = this.#shard;
    const range = collections.get(collectionIdOf(key) as number)?.ranges.findDocument(key);
    const bytes = range === undefined || range.state === RangeState.Incoming ? undefined : store.get(key);
    return bytes && Doc.fromBson(bytes);
  }
}

function missingImage({ namespace }: NotedCollection): SherdError {
  const message = `the stream requires a pre-image or post-image, but ${namespace} did not have changeStreamPreAndPostImages on`;
  return new SherdError(Code.NoMatchingDocument, message);
}
