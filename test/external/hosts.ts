// Machines for tests, each a network namespace. It needs root, ip and mount.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../testing/program.ts";

const ip = (...args) => execFileSync("ip", args);

function makeNamespace(name) {
  const namespace = `sherd${process.pid}-${name}`;
  ip("netns", "add", namespace);
  onTestFinished(() => void ip("netns", "delete", namespace));
  ip("-n", namespace, "link", "set", "lo", "up");
  return namespace;
}

/** The bridge has a namespace too, so nothing touches this machine's own network. Gives the way to add a host. */
export function makeNetwork() {
  const hub = makeNamespace("hub");
  ip("-n", hub, "link", "add", "bridge0", "up", "type", "bridge");
  return (address) => {
    const port = `host${address.split(".")[3]}`;
    const host = makeNamespace(port);
    ip("-n", hub, "link", "add", port, "type", "veth", "peer", "name", "eth0", "netns", host);
    ip("-n", hub, "link", "set", port, "master", "bridge0", "up");
    ip("-n", host, "address", "add", `${address}/24`, "dev", "eth0");
    ip("-n", host, "link", "set", "eth0", "up");
    return ["ip", "netns", "exec", host];
  };
}

// `ip netns exec` gives each command mounts of its own, so none of this shows outside it.
const MOUNT = `
mount -t overlay -o "lowerdir=$0/overlay:/etc" overlay /etc
mount --bind "$0/etc" /etc/sherd
mount --bind "$0/lib" /var/lib
exec "$@"`;

/** A host with an /etc/sherd and a /var/lib/sherd of its own, which are `etc` and `data` outside it. */
export function makeMachine(addHost, address, hosts = "") {
  const home = scratchFolder();
  for (const folder of ["overlay/sherd", "etc", "lib/sherd"]) mkdirSync(join(home, folder), { recursive: true });
  writeFileSync(join(home, "overlay/hosts"), `127.0.0.1 localhost\n${hosts}`);
  const prefix = [...addHost(address), "sh", "-ec", MOUNT, home];
  return { address, home, prefix, etc: join(home, "etc"), data: join(home, "lib/sherd") };
}
