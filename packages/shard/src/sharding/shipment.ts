import { Code, Doc, hasCode } from "@sherd/document";
import { type DonorOrder, lastAtOrBelow, type Parcel } from "@sherd/protocol";
import { Batch, DOCUMENT_PREFIX_BYTES, type DocumentKeys, RecordCursor } from "@sherd/storage";
import type { ChangedRecord } from "./range-feed.ts";

/** Tells the keys of documents' copies. */
export class CopyKeys {
  readonly #from: DocumentKeys;
  /** None if the copies keep their keys. */
  readonly #to: DocumentKeys | undefined;

  constructor(from: DocumentKeys, to: DocumentKeys | undefined) {
    this.#from = from;
    this.#to = to;
  }

  get areNew(): boolean {
    return this.#to !== undefined;
  }

  /** It fails for a document with an array in the new shard key. */
  of(key: Buffer, document: Doc): Buffer {
    return this.#to?.of(document, this.#from.numberIn(key)) ?? key;
  }

  /** A document that `of` fails for has had no copy. */
  ifAny(key: Buffer, document: Doc): Buffer | undefined {
    try {
      return this.of(key, document);
    } catch (error) {
      if (hasCode(error, Code.ShardKeyNotFound)) return undefined;
      throw error;
    }
  }
}

/** So that the list of a recipient with a little more than its share is not copied to grow. */
const SPARE_ROOM = 1.25;

type Contents = Pick<Parcel, "scanned" | "removed" | "changed">;
type Lists = Record<keyof Contents, Batch>;

/** One batch of a donor's documents, divided among the recipients. */
export class Shipment {
  readonly #keys: CopyKeys;
  readonly #recipients: DonorOrder["recipients"];
  /** By address. */
  readonly #lists = new Map<string, Lists>();

  /** `page` has the documents that the scan has found. */
  constructor(keys: CopyKeys, recipients: DonorOrder["recipients"], page: Buffer) {
    this.#keys = keys;
    this.#recipients = recipients;
    const addresses = new Set(recipients.map(({ address }) => address));
    const shareBytes = Math.ceil((SPARE_ROOM * page.length) / addresses.size);
    for (const address of addresses)
      this.#lists.set(address, { scanned: new Batch(shareBytes), removed: new Batch(), changed: new Batch() });
    if (!keys.areNew) this.#listsAt(0).scanned.append(page);
    else {
      for (const cursor = new RecordCursor(page); cursor.next(); ) {
        const value = cursor.value();
        const copyKey = keys.of(cursor.key(), Doc.fromBson(value));
        this.#listsFor(copyKey).scanned.put(copyKey, value);
      }
    }
  }

  /** Adds a changed document as it is now, and gives the bytes that this takes. */
  addChange({ key, copyKeys, isAhead }: ChangedRecord, document: Doc | undefined): number {
    const copyKey = document && this.#keys.of(key, document);
    // An earlier attempt may have copied a document that this one's scan has yet to reach.
    for (const former of copyKeys) if (!copyKey?.equals(former)) this.#listsFor(former).removed.put(former, key);
    if (document === undefined || copyKey === undefined || isAhead) return 0;
    this.#listsFor(copyKey).changed.put(copyKey, document.bson);
    return document.sizeBytes;
  }

  /** For every recipient, even one that gets nothing. */
  *contents(): Generator<[address: string, contents: Contents]> {
    for (const [address, { scanned, removed, changed }] of this.#lists)
      yield [address, { scanned: scanned.bytes, removed: removed.bytes, changed: changed.bytes }];
  }

  #listsFor(copyKey: Buffer): Lists {
    return this.#listsAt(lastAtOrBelow(this.#recipients, copyKey.subarray(DOCUMENT_PREFIX_BYTES)));
  }

  #listsAt(position: number): Lists {
    return this.#lists.get(this.#recipients[position].address) as Lists;
  }
}
