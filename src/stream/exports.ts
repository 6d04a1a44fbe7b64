// All that `millrace/stream` exports, on both platforms.

export type { QueryProgress } from '../driver/query-progress.js';
export type { KeyState, Outputs } from '../state/key-state.js';
export { type FileSink, type FileSinkOptions, fileSink } from './durable/file-sink.js';
export { type FilesOptions, type FilesSource, files } from './durable/files.js';
export type {
  DistinctOptions,
  EventTime,
  LateOptions,
  Query,
  StartOptions,
  StreamOptions,
  TransformOptions,
  Trigger,
  WindowOptions,
} from './options.js';
export type { Offset, Offsets, ReplayableSource } from './source.js';
export { session, sliding, tumbling, type WindowBounds, type Windows } from './steps/windows.js';
export { type StateOptions, type Stream, type StreamSource, stream } from './stream.js';
