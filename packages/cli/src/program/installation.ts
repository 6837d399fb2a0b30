// Where the program's own files are.
import { join } from "node:path";
import { isSea } from "node:sea";
import { version } from "../../../../package.json";

export const VERSION: string = version;

/** The bundle's folder. Tests that load the sources name it in SHERD_DIST_DIR. */
const DIST = process.env.SHERD_DIST_DIR ?? import.meta.dirname;

export const WORKER_FILE: string = join(DIST, "worker.js");

/** The executable and first arguments that run `sherd`. */
export const PROGRAM: readonly string[] = isSea() ? [process.execPath] : [process.execPath, join(DIST, "sherd.js")];
