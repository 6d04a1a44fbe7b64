import type { FormatName } from '../../formats/registry.js';
import type { RecordFileOptions } from '../../operators/file-options.js';
import type { Origin } from '../../scheduler/step.js';

/** A call of `files`, checked. */
export interface FilesPlan {
  readonly directory: string | URL;
  /** A glob for the paths below it. */
  readonly pattern: string | undefined;
  readonly format: FormatName;
  readonly given: RecordFileOptions;
  /** For the format's reader. */
  readonly options: {
    readonly schema?: object;
    readonly infer?: boolean;
    readonly missing?: string;
    readonly onError?: unknown;
  };
  readonly maxFiles: number;
  readonly maxBytes: number | undefined;
  readonly settle: number;
  readonly origin: Origin;
}
