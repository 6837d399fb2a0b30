/** Gathers tasks, and runs them back to back when `schedule` calls. */
export class Stage {
  readonly #schedule: (run: () => void) => void;
  #tasks: (() => void)[] = [];

  constructor(schedule: (run: () => void) => void) {
    this.#schedule = schedule;
  }

  add(task: () => void): void {
    if (this.#tasks.push(task) === 1) this.#schedule(this.#run);
  }

  readonly #run = (): void => {
    const tasks = this.#tasks;
    this.#tasks = [];
    for (const task of tasks) task();
  };
}
