/** Ends the key of a kept partition that its waiter would rather compute for itself than wait long for. */
export const BRIEFLY = '?';
