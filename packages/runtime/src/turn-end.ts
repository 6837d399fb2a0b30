// A write passes several stages that each gather the work of one turn of the event loop: commands, requests to a shard, a
// log entry, replies. A stage that is begun by the one before has nothing more to wait for, so it runs in the same turn.

/** After so many stages, new input has its turn. */
const MAX_STAGES = 4;
const RESOLVED = Promise.resolve();

let waiting: (() => void)[] = [];
let isScheduled = false;
let stages = 0;

function runStage(): void {
  const callbacks = waiting;
  waiting = [];
  stages++;
  void RESOLVED.then(afterPromises);
  for (let i = 0; i < callbacks.length; i++) callbacks[i]();
}

/** A tick that a promise callback asks for comes once no such callback is left. */
function afterPromises(): void {
  process.nextTick(goOn);
}

function goOn(): void {
  if (waiting.length > 0 && stages < MAX_STAGES) runStage();
  else {
    stages = 0;
    isScheduled = waiting.length > 0;
    if (isScheduled) setImmediate(runStage);
  }
}

/** For a caller that expects no other input in this turn: the stages that it begins next do not wait for any. */
export function endTurnEarly(): void {
  if (isScheduled) return;
  isScheduled = true;
  process.nextTick(goOn);
}

/** Calls back once the input that is ready now, and the promise callbacks that follow from it, have been handled. */
export function atTurnEnd(callback: () => void): void {
  waiting.push(callback);
  if (isScheduled) return;
  isScheduled = true;
  setImmediate(runStage);
}
