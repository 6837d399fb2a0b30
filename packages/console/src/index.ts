import { createHash } from "node:crypto";

export interface ConsolePage {
  readonly headers: Readonly<Record<string, string>>;
  readonly html: string;
}

let page: ConsolePage | undefined;

/** Names the page's one script or style sheet by its hash, so that no other can run. */
function sourceOf(html: string, tag: "script" | "style"): string {
  const start = html.indexOf(">", html.indexOf(`<${tag}`)) + 1;
  const text = html.slice(start, html.indexOf(`</${tag}>`, start));
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

function headersFor(html: string): ConsolePage["headers"] {
  const policy = [
    "default-src 'none'",
    `script-src ${sourceOf(html, "script")}`,
    `style-src ${sourceOf(html, "style")}`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // The browser then refuses to parse any string as markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ];
  return { "content-type": "text/html; charset=utf-8", "content-security-policy": policy.join("; ") };
}

/** The whole console as one response. The build puts the script and the styles into the page. */
export async function loadConsole(): Promise<ConsolePage> {
  const { default: html } = await import("./page/index.html");
  page ??= { headers: headersFor(html), html };
  return page;
}
