/**
 * Work that runs on without a promise until it must wait. It yields a function that starts the wait, so it can also be
 * dropped there. Whatever it has read may be out of date after a `yield`.
 */
export type Steps<Result> = Generator<() => Promise<unknown>, Result, void>;

/** What runs around each wait. */
export interface WaitHooks {
  /** Nothing else has run yet. */
  beforeWait(): void;
  /** A further wait, such as for the work's turn. */
  afterWait(): Promise<void> | undefined;
  /** Comes right before the next step. If it throws, the steps end. */
  resume(): void;
}

/** Runs steps to their end, at once if they need no wait. */
export function perform<Result>(steps: Steps<Result>, hooks?: WaitHooks): Result | Promise<Result> {
  const first = steps.next();
  return first.done ? first.value : finish(steps, first.value, hooks);
}

async function finish<Result>(
  steps: Steps<Result>,
  firstWait: () => Promise<unknown>,
  hooks?: WaitHooks,
): Promise<Result> {
  try {
    for (let wait = firstWait; ; ) {
      hooks?.beforeWait();
      const failure = await wait().then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
      const resuming = hooks?.afterWait();
      if (resuming !== undefined) await resuming;
      hooks?.resume();
      const step = failure === undefined ? steps.next() : steps.throw(failure.error);
      if (step.done) return step.value;
      wait = step.value;
    }
  } finally {
    steps.return(undefined as Result);
  }
}
