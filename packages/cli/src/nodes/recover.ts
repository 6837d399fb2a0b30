// `sherd recover`
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { type RecoveryOutlook, recoverMember } from "@sherd/replication";
import { isAddress } from "@sherd/transport";

const CONNECT_TIMEOUT_MS = 2000;

function acceptsConnections(address: string): Promise<boolean> {
  if (!isAddress(address)) return Promise.resolve(false);
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(address) ?? [];
  const socket = connect({ host, port: Number(port), timeout: CONNECT_TIMEOUT_MS });
  return new Promise<boolean>((resolve) => {
    socket.on("connect", () => resolve(true));
    for (const event of ["error", "timeout"]) socket.on(event, () => resolve(false));
  }).finally(() => socket.destroy());
}

async function describe({ lastIndex, lastWrite, lostEntries, flaws, others }: RecoveryOutlook): Promise<string[]> {
  const lines = [`This member has its set's writes up to log entry ${lastIndex}, of ${lastWrite.toISOString()}.`];
  if (flaws.length > 0) lines.push(`Its store is damaged: ${flaws.join("; ")}.`);
  if (lostEntries > 0)
    lines.push(`It once had ${lostEntries} later entries, which cannot be read. Their writes WILL BE LOST.`);
  if (others.length === 0) {
    if (lostEntries === 0)
      lines.push("No later write is known. If its log is damaged, the very last ones may be lost all the same.");
    return lines;
  }
  lines.push(
    `It will be the only voter, and these members will be shut out for good: ${others.join(", ")}.`,
    "Writes that only they have WILL BE LOST, even acknowledged ones. Writes that failed may take effect.",
    "If another member has survived too, recover only the one with the later entry.",
  );
  const running = await Promise.all(others.map(acceptsConnections));
  for (const address of others.filter((_, position) => running[position])) {
    lines.push(`Something runs at ${address}. If a majority still has its data, start those members instead.`);
  }
  return lines;
}

async function readAnswer(): Promise<string> {
  process.stdout.write("Type yes to go on: ");
  for await (const line of createInterface({ input: process.stdin })) return line;
  return "";
}

export async function runRecover({ dir, yes }: { readonly dir: string; readonly yes?: boolean }): Promise<void> {
  let keptIn = "";
  await recoverMember(dir, async (outlook) => {
    keptIn = outlook.keptIn;
    process.stdout.write(`${(await describe(outlook)).join("\n")}\n`);
    if (yes) return;
    const answer = await readAnswer().finally(() => process.stdin.destroy());
    if (!/^y(es)?$/i.test(answer.trim())) throw new Error("nothing was changed. Answer yes, or add --yes, to recover");
  });
  process.stdout.write(
    `Recovered. Start the member as before, and add new members. The files that were replaced are in ${keptIn}.\n`,
  );
}
