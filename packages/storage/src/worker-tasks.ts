// The worker's side of the pool, and the messages between the two sides.
import { Code, Doc, SherdError, toSherdError } from "@sherd/document";

export interface TaskContext {
  /** Throws once the task is stopped. Call it between batches: a task that goes on regardless loses its thread. */
  checkpoint(): void;
}

export interface TaskRequest {
  readonly name: string;
  readonly input: unknown;
  /** One shared int32, which the pool sets to stop the task. */
  readonly stop: Int32Array;
}

/** An error is spelled out because cloning it would drop its code and details. */
export type TaskOutcome =
  | { readonly ok: true; readonly output: unknown }
  | { readonly ok: false; readonly code: number; readonly message: string; readonly details: Uint8Array | undefined };

/** The tasks of a worker file, by name. */
export type Tasks = Record<string, (input: never, context: TaskContext) => unknown>;

/** Turns the plain Uint8Arrays that cloning leaves in arrays and plain objects back into Buffers, in place. */
function reviveBuffers(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) value[i] = reviveBuffers(value[i]);
  } else if (Object.getPrototypeOf(value) === Object.prototype) {
    const fields = value as Record<string, unknown>;
    for (const name of Object.keys(fields)) fields[name] = reviveBuffers(fields[name]);
  }
  return value;
}

export function outputOf(outcome: TaskOutcome): unknown {
  if (outcome.ok) return reviveBuffers(outcome.output);
  const details = outcome.details && Doc.fromBson(reviveBuffers(outcome.details) as Buffer);
  throw new SherdError(outcome.code, outcome.message, details);
}

/** Makes the default export of a worker file: `export default serveTasks({ scan, buildIndex })`. */
export function serveTasks(tasks: Tasks): (request: TaskRequest) => Promise<TaskOutcome> {
  return async ({ name, input, stop }) => {
    const checkpoint = (): void => {
      if (Atomics.load(stop, 0) !== 0) throw new SherdError(Code.Interrupted, "The operation was stopped");
    };
    try {
      checkpoint();
      if (!Object.hasOwn(tasks, name)) throw new Error(`The worker file has no task named ${name}`);
      return { ok: true, output: await tasks[name](reviveBuffers(input) as never, { checkpoint }) };
    } catch (error) {
      const { code, message, details } = toSherdError(error);
      return { ok: false, code, message, details: details?.bson };
    }
  };
}
