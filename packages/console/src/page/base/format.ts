const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return whole.format(count);
}

/** Such as `12.3K`. */
export function formatShort(count: number): string {
  return compact.format(count);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${rounded.format(bytes / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

export function formatMs(ms: number): string {
  return ms < 1000 ? `${rounded.format(Math.round(ms * 100) / 100)} ms` : `${rounded.format(ms / 1000)} s`;
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}
