// Costly work on the main thread takes turns, so that heartbeats and cheap commands pass between any two stretches of it.
import { Code, SherdError } from "@sherd/document";

/** Work is costly once a stretch has lasted this long, or announces this many steps. */
const COSTLY_MS = 2;
const COSTLY_STEPS = 100_000;
/** What all stretches may take of one turn of the event loop. A single one this long is followed by a rest. */
const TURN_MS = 100;
/** A heartbeat takes two ticks of a replica set. A rest counts ticks too, since a starved process misses some. */
const REST_TICKS = 4;
const TICK_MS = 50;
/** How long the thread is kept for work that starts again, since it may have to ask another node first. */
const RESTART_HOLD_MS = 50;
/** Work whose costly part comes only after the hold must still get its chance. */
const MAX_RESTARTS = 3;

/** Thrown into work that may start again: it is to wait for `ThreadShare.turn`, and then do so. */
export class Postponed extends Error {}
const POSTPONED = new Postponed("the work must wait for its turn");

/** When a stretch fails. By the clock alone none does, since the process may have been paused. */
export interface StretchLimit {
  readonly processorMs: number;
  /** On a starved machine: after `clockMs`, if it has had `processorMs`. */
  readonly starved?: { readonly clockMs: number; readonly processorMs: number };
}

export function processorTimeMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

const waiting: { readonly share: ThreadShare; readonly holdMs: number; readonly resume: () => void }[] = [];
/** Whose stretch is being timed, and who was last given a turn. */
let running: ThreadShare | undefined;
let holder: ThreadShare | undefined;
let spentInTurnMs = 0;
let restTimer: NodeJS.Timeout | undefined;
let holdTimer: NodeJS.Timeout | undefined;
let isTurnEnding = false;

function endTurnSoon(): void {
  if (isTurnEnding) return;
  isTurnEnding = true;
  setImmediate(() => {
    isTurnEnding = false;
    spentInTurnMs = 0;
    admitNext();
  });
}

function admitNext(): void {
  if (restTimer !== undefined || holdTimer !== undefined) return;
  const next = waiting.shift();
  holder = next?.share;
  if (next === undefined) return;
  if (next.holdMs > 0) holdTimer = setTimeout(endHold, next.holdMs);
  else endTurnSoon();
  next.resume();
}

function endHold(): void {
  clearTimeout(holdTimer);
  holdTimer = undefined;
  endTurnSoon();
}

function rest(): void {
  let ticksLeft = REST_TICKS;
  clearInterval(restTimer);
  restTimer = setInterval(() => {
    if (--ticksLeft > 0) return;
    clearInterval(restTimer);
    restTimer = undefined;
    admitNext();
  }, TICK_MS);
}

/** One operation's use of the main thread. A stretch lasts from its first `check` until the thread does something else. */
export class ThreadShare {
  /** Such work awaits `turn` wherever it pauses. */
  isCostly = false;
  #restarts = 0;
  #startedMs = 0;
  /** 0 until the stretch is costly, so that short ones make no system call. */
  #startedProcessorMs = 0;
  #nextReadingMs = 0;

  /** For a scope's `checkInterrupt`. With `mayRestart` it can throw `Postponed`. */
  check(steps: number, limit: StretchLimit, mayRestart: boolean): void {
    const nowMs = performance.now();
    if (running !== this) this.#beginStretch(nowMs);
    const elapsedMs = nowMs - this.#startedMs;
    const isCostly = elapsedMs >= COSTLY_MS || steps > COSTLY_STEPS;
    const mustWait = holder !== this && (spentInTurnMs >= TURN_MS || (isCostly && restTimer !== undefined));
    if (mustWait && mayRestart && this.#restarts++ < MAX_RESTARTS) {
      this.isCostly = true;
      throw POSTPONED;
    }
    if (!isCostly) return;
    this.isCostly = true;
    if (nowMs < this.#nextReadingMs) return;
    this.#nextReadingMs = nowMs + COSTLY_MS;
    const totalMs = processorTimeMs();
    this.#startedProcessorMs ||= totalMs;
    // The process's time includes that of its other threads.
    const usedMs = Math.min(totalMs - this.#startedProcessorMs, elapsedMs);
    const { processorMs, starved } = limit;
    if (usedMs < processorMs && !(starved && elapsedMs >= starved.clockMs && usedMs >= starved.processorMs)) return;
    throw new SherdError(
      Code.OperationFailed,
      `The work on one document ran for ${Math.round(elapsedMs)} ms without a pause, which is too long: make it simpler`,
    );
  }

  /** Resolves when those that asked earlier have had a stretch each. */
  turn(isRestart = false): Promise<void> {
    return new Promise((resume) => {
      waiting.push({ share: this, holdMs: isRestart ? RESTART_HOLD_MS : 0, resume });
      endTurnSoon();
    });
  }

  #beginStretch(nowMs: number): void {
    if (running !== undefined) running.#endStretch();
    running = this;
    this.#startedMs = nowMs;
    this.#startedProcessorMs = 0;
    this.#nextReadingMs = 0;
    queueMicrotask(() => running === this && this.#endStretch());
  }

  #endStretch(): void {
    const elapsedMs = performance.now() - this.#startedMs;
    running = undefined;
    spentInTurnMs += elapsedMs;
    if (elapsedMs >= TURN_MS) {
      this.isCostly = true;
      rest();
    }
    if (holder === this) endHold();
    else endTurnSoon();
  }
}
