// What `import … from "sherd"` gives.
export type * from "./cluster/cluster-types.ts";
export { startCluster } from "./cluster/start-cluster.ts";
