import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

function sideOf(lines, mark) {
  return lines
    .filter((line) => line[0] === " " || line[0] === mark)
    .map((line) => `${line.slice(1)}\n`)
    .join("");
}

/**
 * Applies a unified diff under `root`, so that the build needs no `patch` program. The old text of each hunk must occur
 * exactly once: sources that have changed stop the build instead of going unpatched.
 */
export function applyPatch(patchFile, root) {
  const [, ...sections] = readFileSync(patchFile, "utf8")
    .replaceAll("\r\n", "\n")
    .split(/^--- a\/.*\n\+\+\+ b\//m);
  if (sections.length === 0) throw new Error(`${patchFile} changes no file`);
  for (const section of sections) {
    const [name, ...hunks] = section.split(/^@@.*\n/m);
    const file = join(root, name.trim());
    let text = readFileSync(file, "utf8");
    for (const hunk of hunks) {
      const lines = hunk.split("\n");
      const around = text.split(sideOf(lines, "-"));
      if (around.length !== 2) throw new Error(`${patchFile} does not apply to ${name.trim()}`);
      text = around.join(sideOf(lines, "+"));
    }
    writeFileSync(file, text);
  }
}
