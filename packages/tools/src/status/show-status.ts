import { Doc, formatJson } from "@sherd/document";
import { type ToolSettings, withConnection } from "../server/connection.ts";
import { statusLines } from "./status-lines.ts";

export async function showStatus(settings: ToolSettings & { chunks?: boolean; json?: boolean }): Promise<void> {
  const command = Doc.of({ shardingStatus: 1, maxChunks: settings.chunks || settings.json ? undefined : 0 });
  const status = await withConnection(settings, (connection) => connection.command("admin", command));
  process.stdout.write(`${settings.json ? formatJson(status) : statusLines(status).join("\n")}\n`);
}
