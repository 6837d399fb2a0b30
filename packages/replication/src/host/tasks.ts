/** Background work of a member. Any failure in it stops the member, and closing waits for it. */
export class Tasks {
  readonly #onFailure: (error: unknown) => void;
  readonly #running = new Set<Promise<void>>();

  constructor(onFailure: (error: unknown) => void) {
    this.#onFailure = onFailure;
  }

  run(work: Promise<void>): void {
    const done = (): void => void this.#running.delete(task);
    const task = work.then(done, (error: unknown) => {
      done();
      this.#onFailure(error);
    });
    this.#running.add(task);
  }

  async finished(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}
