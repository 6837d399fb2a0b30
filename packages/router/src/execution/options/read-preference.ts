import { Code, field, SherdError } from "@sherd/document";
import { PRIMARY, type ReadMode, type ReadPreference, type Tags } from "@sherd/protocol";

const READ_MODES: readonly ReadMode[] = ["primary", "primaryPreferred", "secondary", "secondaryPreferred", "nearest"];
const LEAST_MAX_STALENESS_SECONDS = 90;

export const READ_PREFERENCE = field
  .nested({
    mode: field.choice(READ_MODES).required(),
    tags: field.documents,
    maxStalenessSeconds: field.count(-1),
    hedge: field.document.noEffect("one member answers each read, as in MongoDB since 8.0"),
  })
  .map(({ mode, tags: given = [], maxStalenessSeconds: staleness = 0 }): ReadPreference => {
    const tagSets = given.map((tags): Tags => {
      if (!tags.values.every((value) => typeof value === "string"))
        throw new SherdError(Code.BadValue, "a tag's value must be a string");
      return Object.fromEntries(tags.entries()) as Tags;
    });
    if (staleness > 0 && staleness < LEAST_MAX_STALENESS_SECONDS) {
      throw new SherdError(Code.BadValue, `maxStalenessSeconds must be at least ${LEAST_MAX_STALENESS_SECONDS}`);
    }
    if (mode !== "primary") return { mode, tagSets, maxStalenessSeconds: staleness > 0 ? staleness : undefined };
    if (staleness > 0 || tagSets.some((tags) => Object.keys(tags).length > 0)) {
      throw new SherdError(Code.BadValue, "the read preference primary takes neither tags nor maxStalenessSeconds");
    }
    return PRIMARY;
  });
