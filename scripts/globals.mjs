// Put into every bundle. As globals these are getters, which hot paths would call each time.
export { Buffer } from "node:buffer";
export { performance } from "node:perf_hooks";
