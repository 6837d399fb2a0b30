export type { Cluster, ClusterNode, ClusterOptions, NodeDescription } from "./cluster/cluster-types.ts";
export { startCluster } from "./cluster/start-cluster.ts";
export type { MemberPlan, Topology } from "./cluster/topology.ts";
