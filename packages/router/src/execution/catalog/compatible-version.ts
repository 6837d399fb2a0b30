/** The MongoDB release whose commands Sherd follows, and its wire version. */
export const VERSION_PARTS = [8, 2, 0, 0];
export const COMPATIBLE_VERSION = VERSION_PARTS.slice(0, 3).join(".");
export const WIRE_VERSION = 27;
