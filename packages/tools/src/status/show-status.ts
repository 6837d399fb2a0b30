import { Doc, formatJson, parseJson } from "@sherd/document";
import { type ToolSettings, withConnection } from "../server/connection.ts";
import { keyVerdict } from "./key-verdict.ts";
import { statusLines } from "./status-lines.ts";

type StatusSettings = ToolSettings & { chunks?: boolean; json?: boolean; analyze?: string; key?: string };

async function showKeyVerdict(settings: StatusSettings): Promise<void> {
  const key = settings.key === undefined ? undefined : parseJson(settings.key);
  if (settings.analyze === undefined || !(key instanceof Doc))
    throw new Error(`--analyze and --key go together, as in: --analyze shop.orders --key '{"customer": 1}'`);
  const command = Doc.of({ analyzeShardKey: settings.analyze, key });
  const reply = await withConnection(settings, (connection) => connection.command("admin", command));
  process.stdout.write(`${settings.json ? formatJson(reply) : keyVerdict(settings.analyze, key, reply).join("\n")}\n`);
}

export async function showStatus(settings: StatusSettings): Promise<void> {
  if (settings.analyze !== undefined || settings.key !== undefined) return showKeyVerdict(settings);
  const command = Doc.of({ shardingStatus: 1, maxChunks: settings.chunks || settings.json ? undefined : 0 });
  const status = await withConnection(settings, (connection) => connection.command("admin", command));
  process.stdout.write(`${settings.json ? formatJson(status) : statusLines(status).join("\n")}\n`);
}
