/**
 * Timeouts count ticks, not wall time. A stalled event loop delivers one late tick, so a member never takes its own
 * stall for the silence of others.
 */
export interface Timing {
  readonly tickMs: number;
  readonly heartbeatTicks: number;
  /** The least silence after which a leader is given up. A leader gives up on a silent majority after twice this. */
  readonly electionTicks: number;
}

export const DEFAULT_TIMING: Timing = { tickMs: 50, heartbeatTicks: 2, electionTicks: 28 };
