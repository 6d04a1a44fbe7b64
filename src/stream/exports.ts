// All that `millrace/stream` exports, on both platforms.

export type { QueryProgress } from '../driver/query-progress.js';
export type { Offset, Offsets, ReplayableSource } from './source.js';
