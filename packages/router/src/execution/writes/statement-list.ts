import { Doc } from "@sherd/document";
import type { WriteFailure, WriteOutcome } from "@sherd/protocol";
import { isModification, type Parsed } from "./statements.ts";

/** Neighbouring statements on one collection. They start where those before end. */
export interface Section {
  readonly namespace: string;
  readonly end: number;
}

function mayInsert(statement: Parsed): boolean {
  return statement instanceof Doc || (isModification(statement) && statement.upsert === true);
}

/** A command's statements, and the collections that they are for. */
export class StatementList {
  readonly statements: readonly Parsed[];
  readonly sections: readonly Section[];
  #insertedInto: Set<string> | undefined;

  constructor(statements: readonly Parsed[], sections: readonly Section[]) {
    this.statements = statements;
    this.sections = sections;
  }

  mayInsertInto(namespace: string): boolean {
    this.#insertedInto ??= new Set(
      this.sections
        .filter(({ end }, i, all) => this.statements.slice(all[i - 1]?.end, end).some(mayInsert))
        .map((section) => section.namespace),
    );
    return this.#insertedInto.has(namespace);
  }
}

/** By position. A statement that did not run has none. */
type Outcomes = readonly (WriteOutcome | undefined)[];

export interface Report {
  readonly outcomes: Outcomes;
  readonly concernError: WriteFailure | undefined;
}
