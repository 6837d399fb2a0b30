import { Code, notSupported, SherdError } from "@sherd/document";
import { PRIMARY, type ReadMode, type ReadPreference, type Tags } from "@sherd/protocol";
import type { Arguments } from "./arguments.ts";

const READ_MODES: readonly ReadMode[] = ["primary", "primaryPreferred", "secondary", "secondaryPreferred", "nearest"];
const LEAST_MAX_STALENESS_SECONDS = 90;

export function parseReadPreference(preference: Arguments): ReadPreference {
  preference.allowOnly(["mode", "tags", "maxStalenessSeconds", "hedge"]);
  if (preference.nested("hedge")?.flag("enabled")) throw notSupported("hedging reads");
  const mode = preference.choice("mode", READ_MODES) ?? preference.missing("mode");
  const tagSets = (preference.objects("tags") ?? []).map((tags): Tags => {
    if (!tags.values.every((value) => typeof value === "string"))
      throw new SherdError(Code.BadValue, "a tag's value must be a string");
    return Object.fromEntries(tags.entries()) as Tags;
  });
  const staleness = preference.count("maxStalenessSeconds", -1) ?? 0;
  if (staleness > 0 && staleness < LEAST_MAX_STALENESS_SECONDS) {
    throw new SherdError(Code.BadValue, `maxStalenessSeconds must be at least ${LEAST_MAX_STALENESS_SECONDS}`);
  }
  if (mode !== "primary") return { mode, tagSets, maxStalenessSeconds: staleness > 0 ? staleness : undefined };
  if (staleness > 0 || tagSets.some((tags) => Object.keys(tags).length > 0)) {
    throw new SherdError(Code.BadValue, "the read preference primary takes neither tags nor maxStalenessSeconds");
  }
  return PRIMARY;
}
