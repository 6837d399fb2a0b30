// The first script of dist/sherd. Addons and workers load only from files, so it unpacks the program once and runs that.
const fs = require("node:fs");
const { createRequire } = require("node:module");
const { homedir, tmpdir } = require("node:os");
const { dirname, join } = require("node:path");
const { getAsset } = require("node:sea");
const { gunzipSync } = require("node:zlib");

const ENTRY = "import.cjs";

function unpack(folder) {
  const bytes = gunzipSync(getAsset("files"));
  const draft = fs.mkdtempSync(`${folder}.`);
  let at = bytes.indexOf("\n") + 1;
  for (const [path, size] of JSON.parse(bytes.subarray(0, at))) {
    fs.mkdirSync(dirname(join(draft, path)), { recursive: true });
    fs.writeFileSync(join(draft, path), bytes.subarray(at, at + size));
    at += size;
  }
  try {
    fs.renameSync(draft, folder);
  } catch (error) {
    fs.rmSync(draft, { recursive: true });
    // Another start may have come first.
    if (!fs.existsSync(join(folder, ENTRY))) throw error;
  }
}

/** Code is run from this folder, so nobody else may be able to write there. */
function unpackInto(cache) {
  fs.mkdirSync(cache, { recursive: true, mode: 0o700 });
  const { uid, mode } = fs.lstatSync(cache);
  if (uid !== process.getuid() || mode & 0o022) throw new Error(`${cache} is not this user's alone`);
  const folder = join(cache, getAsset("digest", "utf8"));
  if (!fs.existsSync(join(folder, ENTRY))) unpack(folder);
  return folder;
}

function findProgram() {
  const reasons = [];
  const caches = [
    () => join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "sherd"),
    () => join(tmpdir(), `sherd-cache-${process.getuid()}`),
  ];
  for (const cache of caches) {
    try {
      return join(unpackInto(cache()), ENTRY);
    } catch (error) {
      reasons.push(error.message);
    }
  }
  console.error(`sherd: cannot unpack itself (${reasons.join("; ")}). Set XDG_CACHE_HOME to a writable folder`);
  process.exit(1);
}

const entry = findProgram();
createRequire(entry)(entry);
