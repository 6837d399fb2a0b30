import { Code, SherdError } from "@sherd/document";
import { ANY_MEMBER, CatalogView, LOAD_CATALOG, type Logger, WATCH_CATALOG, type WatchReply } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import { type CallOptions, type SetClient, SetUnavailableError } from "@sherd/transport";

const WATCH_WAIT_MS = 2000;
const LOAD_TIMEOUT_MS = 30_000;
const REFRESH_TIMEOUT_MS = 2000;
/** Long enough for an election. */
const CONFIRM_TIMEOUT_MS = 10_000;
const CONFIRM_PAUSE_MS = 50;

/** A router's copy of the catalog. It follows changes by itself, and may lag: a shard refuses what is out of date. */
export class CatalogCache {
  /** Replaced when the catalog is loaded anew, so do not keep it across an `await`. */
  view = new CatalogView();
  /** Each runs after the view has changed. */
  readonly onChange = new Set<() => void>();
  readonly #config: SetClient;
  readonly #clock: Clock;
  readonly #log: Logger;
  #refreshing: Promise<boolean> = Promise.resolve(true);
  #nextRefresh: Promise<boolean> | undefined;
  #loading: Promise<void> | undefined;
  #closed = false;

  constructor(config: SetClient, clock: Clock, log: Logger) {
    this.#clock = clock;
    this.#config = config;
    this.#log = log;
  }

  /** Resolves once some config member has given the catalog. */
  async open(): Promise<void> {
    await this.#load();
    void this.#follow();
  }

  /**
   * Brings in all that was committed before this call. While the config set has no primary it gives false and leaves
   * the cache as it is, because reads and writes must go on.
   */
  refresh(): Promise<boolean> {
    this.#nextRefresh ??= this.#refreshing.then(() => {
      this.#nextRefresh = undefined;
      this.#refreshing = this.#fetchLatest();
      return this.#refreshing;
    });
    return this.#nextRefresh;
  }

  /**
   * As `refresh`, but it fails rather than stay behind. Use it before answering that a namespace does not exist: no
   * shard is asked then, so none can refuse what is out of date.
   */
  async confirm(namespace: string, deadline: number): Promise<void> {
    const giveUpAt = Math.min(deadline, this.#clock.now() + CONFIRM_TIMEOUT_MS);
    while (!(await this.refresh())) {
      if (this.#clock.now() >= giveUpAt || this.#closed) {
        const message = `cannot tell whether ${namespace} exists: the config service has no primary within reach`;
        throw new SherdError(Code.FailedToSatisfyReadPreference, message);
      }
      await this.#clock.sleep(CONFIRM_PAUSE_MS);
    }
  }

  /** What to do after a shard's `StaleConfig`. The catalog can trail the shard, so later attempts wait a little. */
  async afterRefusal(attempt: number): Promise<void> {
    if (attempt > 0) await this.#clock.sleep(Math.min(2 ** attempt, 100));
    await this.refresh();
  }

  close(): void {
    this.#closed = true;
  }

  async #fetchLatest(): Promise<boolean> {
    if (!this.#config.hasPrimary) return false;
    try {
      await this.#catchUp(0, true, { deadline: this.#clock.now() + REFRESH_TIMEOUT_MS, idempotent: true });
      return true;
    } catch (error) {
      this.#log.warn({ err: error }, "could not refresh the catalog; serving from the cache");
      return false;
    }
  }

  async #follow(): Promise<void> {
    while (!this.#closed) {
      const options = { deadline: this.#clock.now() + 2 * WATCH_WAIT_MS, idempotent: true, preference: ANY_MEMBER };
      await this.#catchUp(WATCH_WAIT_MS, false, options).catch(async (error) => {
        if (!(error instanceof SetUnavailableError)) this.#log.warn({ err: error }, "could not follow the catalog");
        await this.#clock.sleep(100);
      });
    }
  }

  async #catchUp(waitMs: number, latest: boolean, options: CallOptions): Promise<void> {
    for (;;) {
      const { view } = this;
      const reply = await this.#config.call(WATCH_CATALOG, { afterRevision: view.revision, waitMs, latest }, options);
      if (reply.kind === "reload") await this.#load();
      else if (this.#advance(view, reply) && view === this.view) return;
    }
  }

  /** Whether that was all. Replies may overlap: replaying changes up to a later revision ends in the same state. */
  #advance(view: CatalogView, { changes, revision, more }: WatchReply & { kind: "changes" }): boolean {
    if (revision > view.revision) {
      view.apply(changes, revision);
      for (const listener of this.onChange) listener();
    }
    return !more;
  }

  #load(): Promise<void> {
    this.#loading ??= this.#loadPages().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  /** Pages come from different moments; replaying the changes from the oldest to the newest makes them one. */
  async #loadPages(): Promise<void> {
    const options = { deadline: this.#clock.now() + LOAD_TIMEOUT_MS, idempotent: true, preference: ANY_MEMBER };
    const view = new CatalogView();
    let newest = 0;
    for (let afterKey = "", more = true; more; ) {
      const page = await this.#config.call(LOAD_CATALOG, { afterKey }, options);
      view.apply(page.entries, afterKey === "" ? page.revision : Math.min(view.revision, page.revision));
      newest = Math.max(newest, page.revision);
      afterKey = page.entries.at(-1)?.key ?? afterKey;
      more = page.more;
    }
    for (let done = false; !done || view.revision < newest; ) {
      const request = { afterRevision: view.revision, waitMs: view.revision < newest ? 100 : 0, latest: false };
      const reply = await this.#config.call(WATCH_CATALOG, request, options);
      if (reply.kind === "reload") return this.#loadPages();
      done = this.#advance(view, reply);
    }
    if (view.revision >= this.view.revision) this.view = view;
    for (const listener of this.onChange) listener();
  }
}
