export { DEFAULT_LOG_LIMITS, type LogLimits } from "./log/durable-log.ts";
export { type MemberOptions, type OpenMember, openMember } from "./member.ts";
export { type RecoveryOutlook, recoverMember } from "./recover-member.ts";
export type { Replica } from "./replica.ts";
