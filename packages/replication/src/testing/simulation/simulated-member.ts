import { PEER_MESSAGE } from "@sherd/protocol";
import type { Store } from "@sherd/storage";
import { Driver } from "../../driver.ts";
import type { Disk } from "../../host/disk.ts";
import { nodeEnvironment } from "../../host/environment.ts";
import { assemble, type MemberOptions, type OpenMember } from "../../member.ts";
import { newSeat } from "../../membership-change.ts";
import { StoreMachine } from "../../store-machine.ts";

/** As `openMember`, on a simulated store and disk instead of a folder. */
export async function openSimulatedMember(options: MemberOptions, store: Store, disk: Disk): Promise<OpenMember> {
  const { network, runtime, timing, limits, onFailure } = options;
  const machine = new StoreMachine(store);
  const driver = await Driver.open({
    setName: options.name,
    address: network.address,
    founders: options.members.map((member) => newSeat(member.address, member)),
    disk,
    machine,
    environment: nodeEnvironment(runtime.clock),
    timing,
    limits,
    logger: options.log,
    send: (to, envelope) => network.send(to, PEER_MESSAGE, envelope),
    onFailure,
  });
  return assemble(network, store, machine, driver);
}
