// All that an operation may use: time until its deadline, slices of its thread, and memory for evaluation.
//
// A loop that can wait asks `due()` after each item, and then awaits `pause()`. The evaluation of one document cannot
// wait, so it reports its steps to `spend`, which throws when a limit is passed.
import { isMainThread } from "node:worker_threads";
import { Code, operationKilled, SherdError, timeLimitExpired } from "@sherd/document";
import { type Clock, SYSTEM_CLOCK } from "./clock.ts";
import { checkHeap } from "./heap.ts";
import { isBusy, nextInQueue, recordStretch, TURN_MS } from "./main-thread.ts";

/** Spending this many steps brings on a look at the clock, and at whether the operation was killed. */
export const STEPS_PER_CHECK = 4096;
/** Work is costly once a stretch has lasted this long, or announces this many steps. */
const COSTLY_MS = 2;
const COSTLY_STEPS = 100_000;
/** The main thread also answers other clients and keeps its replica set's leadership, so it can spare far less. */
const MAX_RUN_MS = isMainThread ? 500 : 20_000;
const MAX_HELD_BYTES = 256 * 1024 * 1024;
const NATIVE_STEPS_PER_SLICE_MS = 2048;
/** The most calls of `due` between two readings of the clock. */
const LONGEST_STRIDE = 128;

export interface Limits {
  /** How long a loop runs before it is `due`. */
  readonly sliceMs: number;
  /** Processor time for evaluation without a pause. By the clock alone nothing fails: the process may have been paused. */
  readonly stretchMs?: number;
  /** On a starved machine a stretch also fails after `clockMs`, if it has had `processorMs`. */
  readonly starved?: { readonly clockMs: number; readonly processorMs: number };
  /** The work is a trial that never waits. It ends with `GaveWay` after this long, or before a step that is costly. */
  readonly trialMs?: number;
}

export const DEFAULT_LIMITS: Limits = { sliceMs: 4 };

/** Ends evaluation that has had no effect, so that its caller can do it after `turn()` or on another thread. */
export class GaveWay extends Error {}
export const GAVE_WAY = new GaveWay("the work must make way for others");

/** Evaluation without a pause. It lasts from its first check until the thread does something else. */
interface Stretch {
  readonly owner: Budget;
  readonly startMs: number;
  /** 0 until the stretch is costly. */
  processorStartMs: number;
  nextReadingMs: number;
}

let stretch: Stretch | undefined;

export class Budget {
  /** In the time of `clock.now()`. Pass it to every call. */
  deadline: number;
  readonly clock: Clock;
  /** The caller catches `GaveWay`, so evaluation may end with it while other costly work has the thread. */
  mayGiveWay = false;
  /** For code that outlives operations, such as a validator: the operation's budget, to which its steps now count. */
  payer: Budget | undefined;
  /** An estimate for the values that the current `run` has made and still needs. Set it with `hold`. */
  heldBytes = 0;
  /** Costly work goes on from each pause only in its turn. */
  isCostly = false;
  readonly #limits: Limits;
  #isKilled = false;
  #onKill: (() => void)[] | undefined;
  #steps = 0;
  #isRunning = false;
  /** The stretch's processor time at the first reading in this run. */
  #runStartMs: number | undefined;
  /** Unset until the first `due` or `pause`, so that an operation without a loop never reads the clock. */
  #sliceStartMs: number | undefined;
  #lastReadingMs = 0;
  #stride = 1;
  #callsLeft = 1;

  constructor(deadline = Number.POSITIVE_INFINITY, limits = DEFAULT_LIMITS, clock = SYSTEM_CLOCK) {
    this.deadline = deadline;
    this.#limits = limits;
    this.clock = clock;
  }

  /** Throws once the operation is killed or past its deadline. */
  check(): void {
    if (this.#isKilled) throw operationKilled();
    if (this.clock.now() >= this.deadline) throw timeLimitExpired();
  }

  /** The bound for a native call, which cannot pause: about a quarter of a slice. Its caller then spends them. */
  get stepsPerCall(): number {
    return this.#limits.sliceMs * NATIVE_STEPS_PER_SLICE_MS;
  }

  kill(): void {
    this.#isKilled = true;
    for (const listener of this.#onKill?.splice(0) ?? []) listener();
  }

  /** For stopping what waits, or runs on other nodes. */
  onKill(listener: () => void): void {
    this.#onKill ??= [];
    this.#onKill.push(listener);
  }

  /** Whether other costly work has just had the thread, so that more should not begin yet. */
  get mustWait(): boolean {
    if (stretch !== undefined && stretch.owner !== this) endStretch();
    return isMainThread && isBusy(true);
  }

  /** Awaited before evaluation that may be costly and cannot give way. */
  admit(): Promise<void> | void {
    if (!this.mustWait || this.#limits.trialMs !== undefined) return;
    this.isCostly = true;
    return this.turn().then(() => this.check());
  }

  /** Counts an item of a loop, and tells whether to `pause`. The quicker the items, the less often it reads the clock. */
  due(): boolean {
    if (--this.#callsLeft > 0) return false;
    const nowMs = this.clock.monotonicMs();
    const isQuick = nowMs - this.#lastReadingMs < this.#limits.sliceMs / 16;
    this.#stride = isQuick ? Math.min(this.#stride * 2, LONGEST_STRIDE) : Math.ceil(this.#stride / 4);
    this.#lastReadingMs = nowMs;
    const isDue = this.#sliceElapsedMs(nowMs) > this.#limits.sliceMs;
    this.#callsLeft = isDue ? 1 : this.#stride;
    return isDue;
  }

  protected get isSliceOver(): boolean {
    return this.#sliceElapsedMs(this.clock.monotonicMs()) > this.#limits.sliceMs;
  }

  /** Throws as `check` does, and lets other work run if the slice is used up or the thread is busy. */
  pause(): Promise<void> | void {
    this.check();
    const { sliceMs, trialMs } = this.#limits;
    const elapsedMs = this.#sliceElapsedMs(this.clock.monotonicMs());
    if (trialMs !== undefined) {
      if (elapsedMs >= trialMs) throw GAVE_WAY;
    } else if (!isMainThread) this.#sliceStartMs = undefined;
    else if (elapsedMs > sliceMs || (this.isCostly && this.mustWait)) return this.turn().then(() => this.check());
  }

  /** Lets other work run in any case, and starts a new slice. */
  async turn(): Promise<void> {
    endStretch();
    await (this.isCostly ? nextInQueue() : new Promise<void>((resume) => this.clock.defer(resume)));
    this.#sliceStartMs = this.clock.monotonicMs();
  }

  /** Bounds the synchronous work on one document, or one compilation. A run inside another is part of it. */
  run<Input, Output>(work: (input: Input) => Output, input: Input): Output {
    if (this.#isRunning) return work(input);
    this.#isRunning = true;
    this.#runStartMs = undefined;
    this.heldBytes = 0;
    try {
      return work(input);
    } finally {
      this.#isRunning = false;
    }
  }

  hold(totalBytes: number): void {
    this.heldBytes = totalBytes;
    if (totalBytes <= MAX_HELD_BYTES) return;
    throw new SherdError(
      Code.ExceededMemoryLimit,
      `The expressions for one document cannot hold more than ${MAX_HELD_BYTES} bytes at once`,
    );
  }

  /** Reports steps of evaluation: beforehand, if they cannot be stopped once they have begun. */
  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps < STEPS_PER_CHECK) return;
    const spent = this.#steps;
    this.#steps = 0;
    (this.payer ?? this).#checkLimits(spent);
  }

  #sliceElapsedMs(nowMs: number): number {
    this.#sliceStartMs ??= nowMs;
    return nowMs - this.#sliceStartMs;
  }

  #checkLimits(steps: number): void {
    this.check();
    this.#callsLeft = 0;
    const { stretchMs = Number.POSITIVE_INFINITY, starved, trialMs } = this.#limits;
    const current = stretchOf(this);
    const nowMs = SYSTEM_CLOCK.monotonicMs();
    const elapsedMs = nowMs - current.startMs;
    const sliceMs = this.#sliceElapsedMs(this.clock.monotonicMs());
    if (trialMs !== undefined && (sliceMs >= trialMs || steps > COSTLY_STEPS || isBusy(false))) throw GAVE_WAY;
    const isCostly = elapsedMs >= COSTLY_MS || steps > COSTLY_STEPS;
    const givesWay = this.mayGiveWay && isBusy(isCostly);
    this.isCostly ||= isCostly || givesWay;
    if (givesWay) throw GAVE_WAY;
    if (!isCostly || nowMs < current.nextReadingMs) return;

    // Short stretches never come here, so they make no system call and never fail for another's use of the heap.
    current.nextReadingMs = nowMs + COSTLY_MS;
    checkHeap();
    const { user, system } = process.cpuUsage();
    const processorMs = (user + system) / 1000;
    current.processorStartMs ||= processorMs;
    // The process's time includes that of its other threads.
    const usedMs = Math.min(processorMs - current.processorStartMs, elapsedMs);
    this.#runStartMs ??= usedMs;
    const isStarved = starved !== undefined && elapsedMs >= starved.clockMs && usedMs >= starved.processorMs;
    if (usedMs < stretchMs && !isStarved && !(this.#isRunning && usedMs - this.#runStartMs >= MAX_RUN_MS)) return;
    throw new SherdError(
      Code.OperationFailed,
      `The work on one document ran for ${Math.round(elapsedMs)} ms without a pause: make it simpler, or spread it over more documents`,
    );
  }
}

function stretchOf(owner: Budget): Stretch {
  if (stretch?.owner === owner) return stretch;
  endStretch();
  const begun = { owner, startMs: SYSTEM_CLOCK.monotonicMs(), processorStartMs: 0, nextReadingMs: 0 };
  queueMicrotask(() => stretch === begun && endStretch());
  stretch = begun;
  return begun;
}

function endStretch(): void {
  if (stretch === undefined) return;
  const elapsedMs = SYSTEM_CLOCK.monotonicMs() - stretch.startMs;
  stretch.owner.isCostly ||= elapsedMs >= TURN_MS;
  stretch = undefined;
  if (isMainThread) recordStretch(elapsedMs);
}
