// What a process that is one member of a replica set does, whatever the set holds.
import { Code, SherdError } from "@sherd/document";
import { type Logger, MEMBER_TROUBLE, type Member, type Network, RELOAD_SECRETS } from "@sherd/protocol";
import { plainMessage } from "@sherd/tools";
import { Http2Network } from "@sherd/transport";
import { exitWithError } from "../program/exit.ts";
import type { Service } from "./lifetime.ts";
import { createLog } from "./log.ts";
import { advertisedHost, checkExposure, readSecrets } from "./security.ts";
import type { NodeSettings } from "./settings.ts";

export interface LinkSettings extends NodeSettings {
  readonly route?: readonly [string, string][];
}

export interface MemberSettings extends LinkSettings {
  readonly dir: string;
  readonly port: number;
  readonly member?: readonly Member[];
  readonly join?: boolean;
  readonly address?: string;
}

export interface MemberWiring {
  readonly dir: string;
  readonly network: Network;
  readonly members: Member[];
  readonly log: Logger;
  readonly onFailure: (error: unknown) => void;
}

export function createNetwork(settings: LinkSettings, log: Logger): Http2Network {
  return new Http2Network({ ...readSecrets(settings), log, routes: new Map(settings.route) });
}

export function soleMember({ address }: Network): Member[] {
  return [{ address, priority: 1, tags: {} }];
}

function foundersOf({ member, join }: MemberSettings, network: Network): Member[] {
  if (join) return [];
  if (member === undefined) return soleMember(network);
  if (new Set(member.map(({ address }) => address)).size < member.length)
    throw new Error("two --member flags name one address");
  if (member.every(({ priority }) => priority === 0)) throw new Error("at least one member needs a priority above 0");
  if (member.some(({ address }) => address === network.address)) return [...member];
  throw new Error(
    `this member's address is ${network.address}, and no --member names it. ` +
      "Correct --host, --advertise or --port, or use --join to wait for a running set to add it",
  );
}

export async function startMemberNode(
  setName: string,
  settings: MemberSettings,
  start: (wiring: MemberWiring) => Promise<{ stop(): Promise<void> }>,
): Promise<Service> {
  checkExposure(settings, settings.keyFile !== undefined, "Give every node the same --key-file");
  const log = createLog(setName, settings.logLevel);
  const network = createNetwork(settings, log);
  await network.listen(settings.host, settings.port, advertisedHost(settings));
  network.address = settings.address ?? network.address;
  const members = foundersOf(settings, network);
  const reload = (): void => network.useSecurity(readSecrets(settings));
  network.serve(RELOAD_SECRETS, () => {
    try {
      reload();
      return null;
    } catch (error) {
      throw new SherdError(Code.BadValue, plainMessage(error));
    }
  });
  const role = await start({ dir: settings.dir, network, members, log, onFailure: exitWithError });
  return {
    ready: { address: network.address },
    greeting: `A member of ${setName} is listening at ${network.address}.`,
    reload,
    trouble: () => network.callSelf(MEMBER_TROUBLE, null, Number.POSITIVE_INFINITY),
    async stop() {
      await role.stop();
      network.close();
    },
  };
}
