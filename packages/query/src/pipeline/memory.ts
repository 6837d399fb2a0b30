import { Binary, Code, Doc, JavaScript, JavaScriptWithScope, Regex, SherdError, type Value } from "@sherd/document";
import type { PipelineHost } from "./host.ts";

/** What one stage may hold, and the most that one value under construction may take. */
export const MEMORY_LIMIT_BYTES = 100 * 1024 * 1024;

// Heap costs on 64-bit V8, with the slot that refers to the value.
const SLOT_BYTES = 8;
const BOX_BYTES = 48;
const BUFFER_BYTES = 112;
const DOC_BYTES = 72;

export function memoryLimitOf(host: PipelineHost): number {
  return host.memoryLimitBytes ?? MEMORY_LIMIT_BYTES;
}

/** The bytes that the stages of each running pipeline hold together. */
const totals = new WeakMap<PipelineHost, Meter>();

/**
 * One stage's part of its pipeline's memory. Once all stages hold twice what one may, each spills when it has a
 * hundredth of that; at four times the pipeline fails.
 */
export class StageMemory {
  readonly #total: Meter;
  readonly #limitBytes: number;
  #bytes = 0;

  constructor(host: PipelineHost) {
    this.#total = totals.get(host) ?? { bytes: 0 };
    totals.set(host, this.#total);
    this.#limitBytes = memoryLimitOf(host);
  }

  /** Records what the stage holds now, and tells whether it must spill. */
  hold(bytes: number): boolean {
    const addedBytes = bytes - this.#bytes;
    this.#total.bytes += addedBytes;
    this.#bytes = bytes;
    if (bytes > this.#limitBytes) return true;
    if (this.#total.bytes <= 2 * this.#limitBytes) return false;
    if (bytes > this.#limitBytes / 100) return true;
    if (addedBytes <= 0 || this.#total.bytes <= 4 * MEMORY_LIMIT_BYTES) return false;
    throw new SherdError(Code.ExceededMemoryLimit, "the stages of a pipeline cannot hold more than 400 MB together");
  }
}

/** A value that is safe to hold on to: a view of a document would keep its whole scan buffer alive. */
export function keep<T extends Value | undefined>(value: T): T {
  if (typeof value !== "object") return value;
  if (value instanceof Doc) return value.detach() as T;
  return Array.isArray(value) ? (value.map(keep) as T) : value;
}

/** About what a value takes on the heap. A built document is encoded to find out, so `keep` it first. */
export function footprint(value: Value | undefined): number {
  if (typeof value === "string") return 24 + value.length * 2;
  if (typeof value === "bigint") return 32;
  if (typeof value !== "object" || value === null) return SLOT_BYTES;
  if (value instanceof Doc) return DOC_BYTES + BUFFER_BYTES + value.sizeBytes;
  if (Array.isArray(value)) {
    let bytes = BOX_BYTES;
    for (const item of value) bytes += footprint(item);
    return bytes;
  }
  if (value instanceof Binary) return BOX_BYTES + BUFFER_BYTES + value.bytes.length;
  if (value instanceof Regex) return BOX_BYTES + footprint(value.pattern);
  if (value instanceof JavaScript) return BOX_BYTES + footprint(value.code);
  if (value instanceof JavaScriptWithScope) return BOX_BYTES + footprint(value.code) + footprint(value.scope);
  return "bytes" in value ? BOX_BYTES + BUFFER_BYTES : BOX_BYTES;
}

/** The bytes that the parts of one stage hold together. */
export interface Meter {
  bytes: number;
}

/** The memory of something that cannot spill. It also counts towards the meter of its stage. */
export class Allowance {
  #bytes = 0;
  readonly #holder: string;
  readonly #meter: Meter | undefined;

  constructor(holder: string, meter?: Meter) {
    this.#holder = holder;
    this.#meter = meter;
  }

  /** A negative amount gives memory back. */
  charge(bytes: number): void {
    this.#bytes += bytes;
    if (this.#meter !== undefined) this.#meter.bytes += bytes;
    if (this.#bytes > MEMORY_LIMIT_BYTES) {
      throw new SherdError(
        Code.ExceededMemoryLimit,
        `${this.#holder} needs more than 100 MB for one result and cannot spill to disk; give it fewer or smaller values`,
      );
    }
  }

  /** Keeps a value and charges for it. */
  hold<T extends Value | undefined>(value: T): T {
    const kept = keep(value);
    this.charge(footprint(kept));
    return kept;
  }
}

/** Counts the documents that a stage gathers into one document of its output. */
export class ResultSize {
  #bytes = 0;
  readonly #stage: string;
  readonly #code: number;

  constructor(stage: string, code: number) {
    this.#stage = stage;
    this.#code = code;
  }

  get bytes(): number {
    return this.#bytes;
  }

  hold(document: Doc): Doc {
    const kept = document.detach();
    this.#bytes += kept.sizeBytes;
    if (this.#bytes <= MEMORY_LIMIT_BYTES) return kept;
    throw new SherdError(this.#code, `${this.#stage} cannot gather more than 100 MB into one document`);
  }
}
