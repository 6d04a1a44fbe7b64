/** A user's function, whose types the executor cannot know. */
// biome-ignore lint/suspicious/noExplicitAny: parameters must accept every typed callback
export type Callback = (...args: any[]) => unknown;
