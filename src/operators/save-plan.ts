import { MillraceError } from '../errors.js';
import type { FormatName } from '../formats/registry.js';
import type { SaveRequest } from '../io/commit.js';

/** A save as the user asked for it. */
export interface SavePlan extends Pick<SaveRequest, 'target' | 'singleFile'> {
  readonly format: FormatName;
  /** Ends the name of each part, such as `.csv`. */
  readonly extension: string;
  readonly overwrite?: boolean | 'partitions';
  readonly append?: boolean;
  readonly partitionBy?: readonly string[];
  /** Of whole files. */
  readonly compression?: 'gzip' | 'zstd';
  /** Comes before the number of each part, for a stream's batch. */
  readonly series?: string;
  /** For the format's writer. */
  readonly options: unknown;
}

export function mergeOf({ append, overwrite }: SavePlan): SaveRequest['merge'] {
  return append ? 'append' : overwrite === 'partitions' ? overwrite : undefined;
}

/** Refuses options that cannot go together. */
export function checkPlan({ target, singleFile, overwrite, append, partitionBy = [] }: SavePlan): void {
  const refuse = (message: string) => {
    throw new MillraceError('INVALID_ARGUMENT', message);
  };
  if (append && overwrite) refuse('A save cannot both append and overwrite. Pass one of them.');
  if (overwrite === 'partitions' && partitionBy.length === 0) {
    refuse("overwrite: 'partitions' needs partitionBy. To replace the whole target, pass { overwrite: true }.");
  }
  if (partitionBy.includes('')) refuse('A field of partitionBy must have a name.');
  const option = append ? 'append' : partitionBy.length > 0 && 'partitionBy';
  const isStream = typeof target === 'object' && !(target instanceof URL);
  if (option && (singleFile || isStream)) {
    refuse(
      `${option} needs a directory as the target, and ${isStream ? 'a stream takes' : 'singleFile writes'} one file.`,
    );
  }
}

/** The names of `count` parts, numbered from `first`. They sort in their order. */
export function partNames(plan: SavePlan, count: number, first: number, saveId: string | undefined): string[] {
  const width = Math.max(5, String(first + count - 1).length);
  const suffix = plan.compression ? { gzip: '.gz', zstd: '.zst' }[plan.compression] : '';
  const end = `${saveId ? `-${saveId}` : ''}${plan.extension}${suffix}`;
  return Array.from(
    { length: count },
    (_, index) => `part-${plan.series ?? ''}${String(first + index).padStart(width, '0')}${end}`,
  );
}
