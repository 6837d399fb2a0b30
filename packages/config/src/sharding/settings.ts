import { Code, Doc, describe, equals, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import { type CatalogView, deleteRow, putRow, SETTINGS } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";

const MAX_CHUNK_MB = 1024;
const TIME_OF_DAY = /^([01]?\d|2[0-3]):([0-5]\d)$/;
const SETTINGS_LOCK = { exclusive: ["the settings"] };

interface FieldRule {
  readonly wanted: string;
  readonly required?: boolean;
  accepts(value: Value): boolean;
}

function minutesOf(time: Value | undefined): number | undefined {
  const match = typeof time === "string" ? TIME_OF_DAY.exec(time) : null;
  return match ? Number(match[1]) * 60 + Number(match[2]) : undefined;
}

function parseWindow(window: Value | undefined): { start: number; stop: number } | undefined {
  if (!(window instanceof Doc) || window.size !== 2) return undefined;
  const [start, stop] = [minutesOf(window.get("start")), minutesOf(window.get("stop"))];
  return start === undefined || stop === undefined || start === stop ? undefined : { start, stop };
}

const BOOLEAN: FieldRule = { wanted: "true or false", accepts: (value) => typeof value === "boolean" };

const RULES = new Map<string, Readonly<Record<string, FieldRule>>>([
  [
    "balancer",
    {
      stopped: BOOLEAN,
      mode: { wanted: '"full" or "off"', accepts: (value) => value === "full" || value === "off" },
      activeWindow: {
        wanted: '{start: "HH:MM", stop: "HH:MM"}, with two different times',
        accepts: (value) => parseWindow(value) !== undefined,
      },
    },
  ],
  [
    "chunksize",
    {
      value: {
        wanted: `a number of megabytes from 1 to ${MAX_CHUNK_MB}`,
        required: true,
        accepts: (value) => isNumeric(value) && toNumber(value) >= 1 && toNumber(value) <= MAX_CHUNK_MB,
      },
    },
  ],
  ["autosplit", { enabled: { ...BOOLEAN, required: true } }],
  [
    "transactions",
    {
      isolation: {
        wanted: '"snapshot" or "serializable"',
        required: true,
        accepts: (value) => value === "snapshot" || value === "serializable",
      },
    },
  ],
  ["loadbalancing", { enabled: { ...BOOLEAN, required: true } }],
  ["automerge", { enabled: { ...BOOLEAN, required: true } }],
]);

function checkSetting(id: string, setting: Doc): void {
  const rules = RULES.get(id);
  const refusal = (why: string): SherdError => new SherdError(Code.BadValue, `config.settings: ${why}`);
  if (rules === undefined) throw refusal(`there is no setting ${describe(id)}, only ${[...RULES.keys()].join(", ")}`);
  const unknown = setting.names.find((name) => name !== "_id" && !Object.hasOwn(rules, name));
  if (unknown !== undefined) throw refusal(`${id} has no field ${describe(unknown)}`);
  if (new Set(setting.names).size < setting.size) throw refusal(`${id} has a field twice`);
  for (const [name, { wanted, required, accepts }] of Object.entries(rules)) {
    const value = setting.get(name);
    if (value === undefined ? required : !accepts(value)) throw refusal(`${id}.${name} must be ${wanted}`);
  }
}

export function swapSetting(
  coordinator: Coordinator,
  { id, before, after }: { readonly id: string; readonly before?: Doc; readonly after?: Doc },
  deadline: number,
): Promise<boolean> {
  if (after !== undefined) checkSetting(id, after);
  return coordinator.locks.hold(SETTINGS_LOCK, deadline, async () => {
    const present = coordinator.view.get(SETTINGS, id);
    if (!equals(present, before)) return equals(present, after);
    await coordinator.commit([after ? putRow(SETTINGS, id, after) : deleteRow(SETTINGS, id)]);
    return true;
  });
}

export function setBalancerMode(coordinator: Coordinator, on: boolean, deadline: number): Promise<void> {
  return coordinator.locks.hold(SETTINGS_LOCK, deadline, () => {
    const setting = coordinator.view.get(SETTINGS, "balancer") ?? Doc.of({ _id: "balancer" });
    return coordinator.commit([
      putRow(SETTINGS, "balancer", setting.with("mode", on ? "full" : "off").with("stopped", !on)),
    ]);
  });
}

export function isSwitchedOn(view: CatalogView, id: "autosplit" | "automerge" | "loadbalancing"): boolean {
  return view.get(SETTINGS, id)?.get("enabled") !== false;
}

export function isBalancerEnabled(view: CatalogView): boolean {
  const setting = view.get(SETTINGS, "balancer");
  return setting?.get("stopped") !== true && setting?.get("mode") !== "off";
}

/** Why the balancer may not work now, if there is a reason. The window is in this machine's time zone. */
export function whyBalancerIsOff(view: CatalogView, nowMs: number): string | undefined {
  if (!isBalancerEnabled(view)) return "It is stopped; balancerStart starts it.";
  const stated = view.get(SETTINGS, "balancer")?.get("activeWindow");
  const window = parseWindow(stated);
  if (window === undefined) return undefined;
  const now = new Date(nowMs);
  const minute = now.getHours() * 60 + now.getMinutes();
  const [hasStarted, hasStopped] = [minute >= window.start, minute >= window.stop];
  const isOpen = window.start < window.stop ? hasStarted && !hasStopped : hasStarted || !hasStopped;
  return isOpen ? undefined : `It is outside its window, ${describe(stated)}.`;
}
