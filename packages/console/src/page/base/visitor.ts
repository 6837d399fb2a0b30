/** The reader whom the router has let in. */
export interface Visitor {
  /** The name to log in with. None without `--auth`. */
  readonly login: string | undefined;
  readonly mayMonitor: boolean;
}

/** `current` is absent before a login and after its end. */
export const visitor: { current?: Visitor } = {};
