import { Doc, Double, type Value } from "@sherd/document";
import {
  ANY_MEMBER,
  LIST_ROUTERS,
  type Member,
  type MemberStatus,
  type RouterStatus,
  SHARDS,
  type Tags,
} from "@sherd/protocol";
import { type SetClient, SetUnavailableError } from "@sherd/transport";
import type { Router } from "../../execution/operations/router.ts";

const REPORT_TIMEOUT_MS = 1000;

function tagsDocument(tags: Tags): Doc {
  return Doc.fromEntries(Object.entries(tags));
}

/** A member that cannot serve is down, and still has a `pid` if it answers. */
function describeMember({ address, priority, tags }: Member, status: MemberStatus | undefined): Doc {
  return Doc.of({
    address,
    pid: status?.pid ?? null,
    state: status === undefined || status.state === "recovering" ? "down" : status.state,
    priority: Number.isInteger(priority) ? priority : new Double(priority),
    tags: tagsDocument(tags),
  });
}

/** The members that the set's newest status names, or else those that the catalog does. */
async function describeMembers(
  router: Router,
  set: SetClient,
  recorded: readonly Member[] | undefined,
): Promise<Value[]> {
  const statuses = await set.askAll(router.clock.now() + REPORT_TIMEOUT_MS);
  const answers = [...statuses.values()].filter((status) => status !== undefined);
  const [newest] = answers.sort((a, b) => b.term - a.term || b.appliedIndex - a.appliedIndex);
  const members =
    newest?.members ?? recorded ?? [...statuses.keys()].map((address) => ({ address, priority: 1, tags: {} }));
  return members.map((member) => describeMember(member, statuses.get(member.address)));
}

async function describeRouters({ config, status, clock }: Router): Promise<{ routers: Doc[]; downRouters?: Doc[] }> {
  const options = { deadline: clock.now() + REPORT_TIMEOUT_MS, idempotent: true, preference: ANY_MEMBER };
  const heard = await config.call(LIST_ROUTERS, null, options).catch((error) => {
    if (error instanceof SetUnavailableError) return [];
    throw error;
  });
  const others = heard.filter(({ address }) => address !== status.address);
  const describe = (routers: readonly RouterStatus[]): Doc[] =>
    routers
      .toSorted((a, b) => a.address.localeCompare(b.address))
      .map(({ address, pid, tags }) => Doc.of({ address, pid, tags: tagsDocument(tags) }));
  const down = describe(others.filter(({ isDown }) => isDown));
  return {
    routers: describe([status, ...others.filter(({ isDown }) => !isDown)]),
    downRouters: down.length > 0 ? down : undefined,
  };
}

/** Every node of the cluster as it answers now. It works with any of them down. */
export async function reportCluster(router: Router): Promise<Doc> {
  const records = [...router.catalog.view.rows(SHARDS).values()].sort((a, b) => a.name.localeCompare(b.name));
  const shards = records.map(async ({ name, zones, members }) =>
    Doc.of({ name, zones: [...zones], members: await describeMembers(router, router.shards.get(name), members) }),
  );
  const [described, config, routers] = await Promise.all([
    Promise.all(shards),
    describeMembers(router, router.config, undefined),
    describeRouters(router),
  ]);
  return Doc.of({ shards: described, config: Doc.of({ members: config }), ...routers });
}
