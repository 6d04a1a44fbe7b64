/** What a value is, unless it is null. `unknown` is for anything else, and for a type that is not known yet. */
export type ValueType = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'unknown';
