import { type ChildProcess, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { PROGRAM } from "../program/installation.ts";
import type { NodeDescription } from "./cluster-types.ts";

const RESTART_DELAY_MS = 1000;
const STOP_GRACE_MS = 25_000;
const READY_TIMEOUT_MS = 120_000;

export interface Launch {
  /** Asked at each start. */
  args(): string[];
  readonly env: NodeJS.ProcessEnv;
  /** Takes each line that the node writes to standard error. */
  onLog(line: string): void;
}

/** One node as a child process. It comes back a second after a death that nobody ordered. */
export class NodeProcess {
  readonly description: NodeDescription;
  /** The ready line of its latest start. */
  ready: Readonly<Record<string, string>> = {};
  readonly #launch: Launch;
  #child: ChildProcess | undefined;
  #ended: Promise<void> = Promise.resolve();
  #starting: Promise<void> = Promise.resolve();
  #wanted = false;
  #restart: NodeJS.Timeout | undefined;

  constructor(description: NodeDescription, launch: Launch) {
    this.description = description;
    this.#launch = launch;
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Resolves when the node listens. If it ends first, this fails with what it said, and it is still started again. */
  start(): Promise<void> {
    this.#wanted = true;
    clearTimeout(this.#restart);
    if (this.#child === undefined) this.#starting = this.#spawn();
    return this.#starting;
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal);
  }

  /** Ends the process, by force if it takes too long, and keeps it down until `start`. */
  async stop(signal: "SIGTERM" | "SIGKILL"): Promise<void> {
    this.#wanted = false;
    clearTimeout(this.#restart);
    const force = setTimeout(() => this.signal("SIGKILL"), STOP_GRACE_MS);
    this.signal(signal);
    this.signal("SIGCONT");
    await this.#ended;
    clearTimeout(force);
  }

  #spawn(): Promise<void> {
    const { name } = this.description;
    const { args, env, onLog } = this.#launch;
    // Nothing is sent on the IPC channel: when it closes, the child knows that this process is gone.
    const child = spawn(PROGRAM[0], [...PROGRAM.slice(1), ...args()], {
      env,
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.#child = child;
    let complaint: string | undefined;
    let wasReady = false;
    child.on("error", (error) => {
      complaint = error.message;
    });
    createInterface({ input: child.stderr as Readable }).on("line", (line) => {
      if (line.startsWith("sherd: ")) complaint = line.slice("sherd: ".length);
      else onLog(line);
    });
    return new Promise((resolve, reject) => {
      const patience = setTimeout(() => reject(new Error(`${name} did not start in time`)), READY_TIMEOUT_MS);
      createInterface({ input: child.stdout as Readable }).on("line", (line) => {
        if (!line.startsWith('{"event":"ready"')) return;
        clearTimeout(patience);
        [this.ready, wasReady] = [JSON.parse(line), true];
        resolve();
      });
      this.#ended = new Promise((ended) =>
        child.on("close", (code, signal) => {
          clearTimeout(patience);
          this.#child = undefined;
          const error = new Error(`${name}: ${complaint ?? `it ended with ${signal ?? `status ${code}`}`}`);
          if (this.#wanted) this.#restartSoon(error, wasReady);
          reject(error);
          ended();
        }),
      );
    });
  }

  /** A failed start is told by whoever asked for it. */
  #restartSoon(cause: Error, tell: boolean): void {
    const report = ({ message }: Error): void => {
      const line = { level: "warn", time: new Date(), node: "supervisor", msg: `${message}; starting it again` };
      if (this.#wanted) this.#launch.onLog(JSON.stringify(line));
    };
    this.#restart = setTimeout(() => {
      if (tell) report(cause);
      this.start().catch(report);
    }, RESTART_DELAY_MS);
  }
}
