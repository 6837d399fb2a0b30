import type { MemberStatus, ReadPreference } from "@sherd/protocol";

/** A member that answers, with its last status. */
export interface Candidate {
  readonly status: MemberStatus;
  readonly roundTripMs: number;
}

/** Members this close to the nearest share the load. */
const LATENCY_WINDOW_MS = 15;

/** A deposed primary may not know yet, so the highest term decides. */
export function primaryOf<T extends Candidate>(members: readonly T[]): T | undefined {
  let primary: T | undefined;
  for (const member of members) {
    if (member.status.state === "primary" && member.status.term >= (primary?.status.term ?? 0)) primary = member;
  }
  return primary;
}

function nearest<T extends Candidate>(
  members: readonly T[],
  { tagSets, maxStalenessSeconds }: ReadPreference,
): T | undefined {
  const fresh = members.filter(
    ({ status }) => maxStalenessSeconds === undefined || status.stalenessMs <= maxStalenessSeconds * 1000,
  );
  for (const tags of tagSets.length > 0 ? tagSets : [{}]) {
    const wanted = Object.entries(tags);
    const matching = fresh.filter(({ status }) => wanted.every(([name, value]) => status.tags[name] === value));
    const fastestMs = Math.min(...matching.map(({ roundTripMs }) => roundTripMs));
    const close = matching.filter(({ roundTripMs }) => roundTripMs <= fastestMs + LATENCY_WINDOW_MS);
    if (close.length > 0) return close[Math.floor(Math.random() * close.length)];
  }
  return undefined;
}

export function selectMember<T extends Candidate>(members: readonly T[], preference: ReadPreference): T | undefined {
  if (preference.mode === "primary") return primaryOf(members);
  if (preference.mode === "nearest")
    return nearest(
      members.filter(({ status }) => status.state !== "recovering"),
      preference,
    );
  const secondary = nearest(
    members.filter(({ status }) => status.state === "secondary"),
    preference,
  );
  if (preference.mode === "secondary") return secondary;
  return preference.mode === "primaryPreferred" ? (primaryOf(members) ?? secondary) : (secondary ?? primaryOf(members));
}
