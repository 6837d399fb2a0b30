export { compileFindProjection } from "./find-projection.ts";
export { compileExclusion, compileProjectStage } from "./parse-projection.ts";
export { compileSetStage } from "./set-fields.ts";
export type { Projection } from "./tree.ts";
