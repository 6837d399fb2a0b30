import { plainMessage } from "@sherd/tools";

export function exitWithError(error: unknown): never {
  process.stderr.write(`sherd: ${plainMessage(error)}\n`);
  process.exit(1);
}
