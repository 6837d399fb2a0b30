// Runs each command on both servers and says whether they differ. Between steps, both hold the same documents.
import { MAIN, RESULTS } from "./generators/definitions.ts";
import type { Step } from "./generators/steps.ts";
import { withoutOptimiser } from "./known-differences.ts";
import { type Comparison, hasFailed, outcomeOf, show } from "./outcome.ts";

export interface Difference {
  readonly sherd: string[];
  readonly mongodb: string[];
}

const agree = (a: string[], b: string[]) => a.length === b.length && a.every((line, at) => line === b[at]);

export class Judge {
  /** The documents of the collections that steps write. */
  contents = { [MAIN]: [], [RESULTS]: [] };
  indexes = [];

  constructor(sherd, mongodb, layout, known) {
    Object.assign(this, { sherd, mongodb, layout, known });
  }

  /** For what prepares a round: a difference here leaves nothing to compare, so it ends the round. */
  async onBoth(what: () => string, work, comparison = {}) {
    const replies = await Promise.all([work(this.sherd), work(this.mongodb)]);
    const [sherd, mongodb] = replies.map((reply) => outcomeOf(reply, comparison));
    if (!agree(sherd, mongodb))
      throw new Error(
        `${what()}\nSherd: ${sherd} ${replies[0].errmsg ?? ""}\nMongoDB: ${mongodb} ${replies[1].errmsg ?? ""}`,
      );
    return replies[1];
  }

  /** Empties the collection first, since an index may refuse its documents. */
  async setIndexes(indexes) {
    await this.load(MAIN, []);
    for (const { name } of this.indexes.filter((each) => !indexes.includes(each)))
      await Promise.all([this.sherd, this.mongodb].map((server) => server.run({ dropIndexes: MAIN, index: name })));
    const kept = this.indexes.filter((each) => indexes.includes(each));
    for (const index of indexes.filter((each) => !kept.includes(each))) {
      await this.onBoth(
        () => `creating ${show(index)} beside ${show(kept)}`,
        (server) => server.run({ createIndexes: MAIN, indexes: [index] }),
      );
      const { results } = await this.mongodb.must({ listIndexes: MAIN });
      if (results.some(({ name }) => name === index.name)) kept.push(index);
    }
    this.indexes = kept;
  }

  /** Gives both servers those of the documents that neither refuses. */
  async load(collection, documents) {
    const replies = await Promise.all([this.sherd, this.mongodb].map((server) => server.load(collection, documents)));
    const refused = new Set(replies.flatMap(({ writeErrors = [] }) => writeErrors.map(({ index }) => Number(index))));
    if (refused.size > 0)
      return this.load(
        collection,
        documents.filter((_, at) => !refused.has(at)),
      );
    this.contents = { ...this.contents, [collection]: documents };
  }

  async restore(indexes, contents) {
    if (show(indexes) !== show(this.indexes)) await this.setIndexes(indexes);
    for (const [name, documents] of Object.entries(contents))
      if (documents !== this.contents[name] && show(documents) !== show(this.contents[name]))
        await this.load(name, documents);
  }

  /** `linesUnder` gives the outcome as a looser comparison sees it. */
  async observe(server, step: Step) {
    const reply = await server.run(step.command);
    const later = [];
    for (const command of step.after ?? []) later.push(await server.run(command));
    const documents = step.writes && (await server.documentsOf(step.writes));
    const isOpen = step.failsAnywhere && hasFailed(reply);
    const foldsStrings = step.byValue && Boolean(step.command.collation ?? this.layout.options.collation);
    const linesUnder = (looser: Comparison) => [
      ...outcomeOf(reply, { ...step, foldsStrings, ...looser }),
      ...(hasFailed(reply)
        ? []
        : later.flatMap((each, at) => outcomeOf(each, looser).map((line) => `then ${at + 1}: ${line}`))),
      ...(documents && !isOpen ? documents.map((each) => `holds ${show(each, looser)}`).sort() : []),
    ];
    return {
      reply,
      later,
      error: reply.writeErrors?.[0] ?? reply.results?.find((each) => each.errmsg) ?? reply,
      lines: linesUnder({}),
      linesUnder,
      documents,
      isOpen,
    };
  }

  /** The subject under which the manual lists the difference, if it does. */
  async excuse(step: Step, ours, theirs): Promise<string | undefined> {
    const facts = {
      step,
      text: show(step.command),
      sherd: ours,
      mongodb: theirs,
      layout: this.layout,
      indexes: this.indexes,
      documents: this.contents[MAIN],
      agreeUnder: (looser: Comparison) => agree(ours.linesUnder(looser), theirs.linesUnder(looser)),
    };
    const known = this.known.find(({ applies }) => applies?.(facts));
    if (known) return known.subject;
    const plain = withoutOptimiser.rewrite(step.command, this.indexes);
    if (plain === undefined || !this.known.includes(withoutOptimiser)) return undefined;
    if (step.writes) await this.mongodb.load(step.writes, this.contents[step.writes]);
    const after = step.after?.map((command) => withoutOptimiser.rewrite(command, this.indexes) ?? command);
    const again = await this.observe(this.mongodb, { ...step, command: plain, after });
    return agree(ours.lines, again.lines) ? withoutOptimiser.subject : undefined;
  }

  /** Gives the `difference`, or the `subject` under which the manual lists it. After either, the step is undone. */
  async run(step: Step): Promise<{ failed: boolean; subject?: string; difference?: Difference }> {
    const [ours, theirs] = await Promise.all([this.observe(this.sherd, step), this.observe(this.mongodb, step)]);
    const failed = [theirs.reply, ...theirs.later].some(hasFailed);
    const same = agree(ours.lines, theirs.lines);
    const subject = same ? undefined : await this.excuse(step, ours, theirs);
    if (step.writes && same && !theirs.isOpen) this.contents = { ...this.contents, [step.writes]: theirs.documents };
    else if (step.writes) await this.load(step.writes, this.contents[step.writes]);
    if (same || subject) return { failed, subject };
    const told = ({ lines, error }, other) => {
      const own = lines.filter((line) => !other.lines.includes(line));
      const isReordered = own.length === 0 && other.lines.every((line) => lines.includes(line));
      return [...(isReordered ? lines : own), ...(error.errmsg ? [`(${error.code}: ${error.errmsg})`] : [])];
    };
    return { failed, difference: { sherd: told(ours, theirs), mongodb: told(theirs, ours) } };
  }
}
