/** Ends the key of a kept partition that may never be whole, so that its waiter asks for the rows as they are made. */
export const AS_MADE = '?';
