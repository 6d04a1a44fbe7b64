/** A class whose instances keep their prototype through the codec. Its index in `classes` identifies it. */
export type Class = abstract new (...args: never[]) => unknown;
