// The worker's side of the pool, and the messages between the two sides.
import { Doc, SherdError, toSherdError } from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import { TaskBudget } from "./task-budget.ts";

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

/** The tasks of a worker file, by name. A stopped task that does not check its budget loses its thread. */
export type Tasks = Record<string, (input: never, budget: Budget) => unknown>;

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
    const budget = new TaskBudget(stop);
    try {
      budget.check();
      if (!Object.hasOwn(tasks, name)) throw new Error(`The worker file has no task named ${name}`);
      return { ok: true, output: await tasks[name](reviveBuffers(input) as never, budget) };
    } catch (error) {
      const { code, message, details } = toSherdError(error);
      return { ok: false, code, message, details: details?.bson };
    } finally {
      budget.finish();
    }
  };
}
