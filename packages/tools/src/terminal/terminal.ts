// What the tools tell a person while they work. All of it goes to standard error, which leaves the output to data.
const REDRAW_MS = 100;
const BAR_CELLS = 24;
const CLEAR_LINE = "\r\x1b[K";

let drawnAt = 0;

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Names and values are users' text, which must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Redraws one line, on a terminal only. Without a `fraction` there is no bar. */
export function showProgress(label: string, fraction?: number): void {
  if (!process.stderr.isTTY || Date.now() - drawnAt < REDRAW_MS) return;
  drawnAt = Date.now();
  const done = Math.min(1, fraction || 0);
  const bar = `[${"#".repeat(Math.round(done * BAR_CELLS)).padEnd(BAR_CELLS, "-")}] ${Math.floor(done * 100)}% `;
  const line = `${fraction === undefined ? "" : bar}${printable(label)}`;
  process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
}

export function clearProgress(): void {
  if (drawnAt > 0) process.stderr.write(CLEAR_LINE);
  drawnAt = 0;
}

export function tell(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

/** A choice that was made for the user, who may want another. */
export function note(message: string): void {
  tell(`note: ${message}`);
}

/** The last line of a tool whose output is not data. */
export function summarize(message: string): void {
  clearProgress();
  process.stdout.write(`${printable(message)}\n`);
}
