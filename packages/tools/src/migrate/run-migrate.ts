// `sherd migrate`, step by step:
//
// 1. Plan: list the source, and find out what the target cannot take (plan.ts).
// 2. Note the source's present as a resume token, in the target's progress record (progress-record.ts).
// 3. Copy the collections, several at a time (copier.ts). The source may be written to meanwhile.
// 4. With --follow, apply every change since that token, until SIGINT (follower.ts).
// 5. Bring over the definitions and users as they are now, and compare both sides (compare.ts).
//
// Each step can be done again, so a run that was killed is continued by running the same command.
import { restoreZones } from "../backup/restore-zones.ts";
import { addAccounts } from "../server/accounts.ts";
import { dropCollection, fullName } from "../server/collection-metadata.ts";
import { ToolConnection, type ToolSettings } from "../server/connection.ts";
import { clearProgress, counted, note, showProgress, summarize, tell } from "../terminal/terminal.ts";
import { ChangeFeed } from "./change-feed.ts";
import { checkAccounts } from "./check.ts";
import { compareCollection } from "./compare.ts";
import { Copier, type Migration } from "./copier.ts";
import { Follower } from "./follower.ts";
import { inParallel } from "./in-parallel.ts";
import { makePlan, type Plan, type PlanSettings } from "./plan.ts";
import { ProgressRecord } from "./progress-record.ts";
import { identify, Source } from "./source.ts";
import { Target } from "./target.ts";

export interface MigrateSettings extends ToolSettings, PlanSettings {
  readonly from: string;
  readonly fromTlsCa?: string;
  readonly db?: readonly string[];
  readonly check?: boolean;
  readonly skipUnsupported?: boolean;
  readonly drop?: boolean;
  readonly copy: boolean;
  readonly parallel: number;
  readonly json?: boolean;
}

const [REDRAW_MS, LOG_PROGRESS_MS] = [100, 5000];
const MAX_PROBLEMS = 1000;

class Run implements Migration {
  readonly source: Source;
  readonly target: Target;
  readonly record: ProgressRecord;
  copied = 0;
  awaitingIndexes: Migration["awaitingIndexes"];
  readonly #settings: MigrateSettings;
  readonly #problems = new Set<string>();
  #isStopping = false;

  constructor(source: Source, target: Target, record: ProgressRecord, settings: MigrateSettings) {
    this.source = source;
    this.target = target;
    this.record = record;
    this.#settings = settings;
    this.awaitingIndexes = settings.follow ? new Map() : undefined;
  }

  report(problem: string): void {
    if (this.#problems.size < MAX_PROBLEMS && !this.#problems.has(problem))
      this.#say("unsupported", `cannot take ${problem}`, { problem });
    if (this.#problems.size < MAX_PROBLEMS) this.#problems.add(problem);
  }

  async run(open: (settings: ToolSettings) => Promise<ToolConnection>): Promise<void> {
    const settings = this.#settings;
    const plan = await makePlan(this, settings);
    if (!this.#approve(plan)) return;
    if (settings.follow) process.once("SIGINT", () => this.#stop());
    await this.#begin(plan);
    const copiers = await Promise.all(
      Array.from({ length: settings.parallel }, async () => new Copier(this, await open(settings))),
    );
    await this.#bringAllOver(copiers);
    const follower = settings.follow ? new Follower(this, copiers[0]) : undefined;
    if (follower !== undefined) {
      await this.#follow(follower);
      this.awaitingIndexes = undefined;
      await this.#bringAllOver(copiers);
    }
    await this.#compare(follower);
    await follower?.close();
    if (this.#problems.size > 0 && !settings.skipUnsupported) process.exitCode = 1;
  }

  #say(event: string, line: string, fields: object = {}): void {
    if (this.#settings.json) process.stdout.write(`${JSON.stringify({ event, ...fields })}\n`);
    else (event === "checked" || event === "compared" ? summarize : tell)(line);
  }

  #stop(): void {
    this.#isStopping = true;
    tell("Finishing: the source's last changes are applied, and both sides compared. Interrupt again to quit now.");
  }

  /** On a terminal it redraws a line, and elsewhere prints one now and then. */
  async #withProgress(
    event: string,
    now: () => [line: string, fields: object],
    work: () => Promise<void>,
  ): Promise<void> {
    const ticker =
      process.stderr.isTTY && !this.#settings.json
        ? setInterval(() => showProgress(now()[0]), REDRAW_MS)
        : setInterval(() => this.#say(event, ...now()), LOG_PROGRESS_MS);
    await work().finally(() => clearInterval(ticker));
  }

  /** Gives whether to go on. */
  #approve({ definitions, taken, problems }: Plan): boolean {
    const { check, skipUnsupported, drop, copy } = this.#settings;
    for (const problem of problems) this.report(problem);
    if (taken.length > 0 && !drop && (copy || this.record.isBegun)) {
      const more = taken.length > 1 ? ` and ${counted(taken.length - 1, "other")}` : "";
      throw new Error(
        `the target already has ${fullName(taken[0])}${more}; nothing was changed. --drop replaces what exists`,
      );
    }
    if (problems.length > 0 && !skipUnsupported)
      throw new Error(
        `the target cannot take ${counted(problems.length, "thing")}; nothing was changed. --skip-unsupported moves the rest`,
      );
    if (check)
      this.#say(
        "checked",
        `The target can take the ${counted(definitions.length, "collection")}${problems.length > 0 ? ", less what is named above" : ""}.`,
        { collections: definitions.length },
      );
    return !check;
  }

  async #begin({ taken, memberships, ranges }: Plan): Promise<void> {
    const { source, target, record } = this;
    const { drop, copy, follow } = this.#settings;
    if (record.isBegun && !drop) {
      if (follow && record.token === undefined)
        throw new Error("the copy began with no change stream to follow; start again with --drop");
      note("this goes on with an earlier run; --drop starts again");
      if (record.token !== undefined) await ChangeFeed.present(source);
      return;
    }
    const token = await ChangeFeed.present(source).catch((error) => {
      if (follow) throw new Error(`--follow needs the source's change stream: ${error.message}`);
      return undefined;
    });
    const made = [...record.claims.values()].filter(({ phase }) => phase !== "skipped");
    if (drop) {
      await record.abandon();
      for (const each of [...made, ...taken]) await dropCollection(target.connection, each);
    }
    await record.clear();
    if (copy) await restoreZones(target.connection, memberships, ranges);
    else
      for (const each of taken)
        await record.save({ ...each, sharding: target.isSharded ? each.sharding : undefined, phase: "copied" });
    await record.saveToken(token);
  }

  /** Also drops the copies of what the source has dropped. */
  async #bringAllOver(copiers: readonly Copier[]): Promise<void> {
    const { source, target, record } = this;
    const listed = (await source.namespaces()).filter((each) => source.includes(each));
    const namespaces = [
      ...new Map([...record.claims.values(), ...listed].map((each) => [fullName(each), each])).values(),
    ];
    let done = 0;
    await this.#withProgress(
      "copying",
      () => [
        `${counted(this.copied, "document")} copied; ${done} of ${namespaces.length} collections done`,
        { documents: this.copied, done, collections: namespaces.length },
      ],
      () =>
        inParallel(namespaces, copiers.length, async ({ database, collection }, lane) => {
          await copiers[lane].bringOver({ database, collection });
          done++;
        }),
    );
    if (!this.#settings.users) return;
    const { accounts, problems } = await checkAccounts(target, await source.accounts());
    const refusal = await addAccounts(target.connection, accounts);
    for (const problem of refusal === undefined ? problems : [...problems, `the users: ${refusal}`])
      this.report(problem);
  }

  #follow(follower: Follower): Promise<void> {
    const status = (): [string, object] => {
      const { applied, lagSeconds } = follower;
      return [`${counted(applied, "change")} applied; ${lagSeconds} s behind`, { changes: applied, lagSeconds }];
    };
    return this.#withProgress("following", status, async () => {
      await follower.catchUp();
      await follower.buildAwaitedIndexes();
      for (let isAnnounced = false; !this.#isStopping; ) {
        if (!(await follower.step()) || isAnnounced) continue;
        this.#say("caught-up", "Caught up. Stop the application's writes, then press Ctrl-C to finish.");
        isAnnounced = true;
      }
      await follower.catchUp();
    });
  }

  async #compare(follower: Follower | undefined): Promise<void> {
    const claims = [...this.record.claims.values()].filter(
      ({ phase, options }) => phase === "copied" && !options.has("viewOn"),
    );
    const differences = new Map<string, string>();
    let [documents, done] = [0, 0];
    await this.#withProgress(
      "comparing",
      () => [`${done} of ${claims.length} collections compared`, { done, collections: claims.length }],
      () =>
        inParallel(claims, this.#settings.parallel, async (claim) => {
          const { count, difference } = await compareCollection(this, claim);
          if (difference !== undefined) differences.set(fullName(claim), difference);
          documents += count;
          done++;
        }),
    );
    const stillWritten = differences.size > 0 ? await follower?.changedSince() : undefined;
    for (const [name, difference] of differences) {
      const isStillWritten = stillWritten?.has(name) === true;
      const advice = isStillWritten
        ? "the source is still being written to; run this again to go on following"
        : (follower?.refusal ?? "if the source is being written to, run this again with --follow");
      this.#say("differs", `${name} differs: ${difference}; ${advice}`, {
        collection: name,
        difference,
        isStillWritten,
      });
      if (!isStillWritten) process.exitCode = 1;
    }
    const verdict = differences.size === 0 ? "counts and hashes match" : `${differences.size} of them differ`;
    this.#say(
      "compared",
      `Compared ${counted(documents, "document")} in ${counted(claims.length, "collection")}: ${verdict}.`,
      { documents, collections: claims.length, differing: differences.size },
    );
  }
}

export async function runMigrate(settings: MigrateSettings): Promise<void> {
  if (!settings.copy && !settings.follow) throw new Error("--no-copy needs --follow");
  const opened: ToolConnection[] = [];
  const open = async (where: ToolSettings): Promise<ToolConnection> => {
    const connection = await ToolConnection.open(where);
    opened.push(connection);
    return connection;
  };
  try {
    const [reading, writing] = [await open({ uri: settings.from, tlsCa: settings.fromTlsCa }), await open(settings)];
    const [from, to] = [await identify(reading), await identify(writing)];
    if (from.identity === to.identity) throw new Error("--from and --uri lead to the same deployment");
    const databases = settings.db && [...new Set(settings.db)].sort();
    const record = await ProgressRecord.read(writing, [from.identity, ...(databases ?? [])].join(" "));
    await new Run(
      new Source(reading, from, databases),
      new Target(writing, to.kind === "sharded"),
      record,
      settings,
    ).run(open);
  } finally {
    clearProgress();
    await Promise.all(opened.map((connection) => connection.close()));
  }
}
