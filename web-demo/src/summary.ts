import type { JobInfo } from 'millrace';
import type { Csv, Result } from './result.js';

export function counted(amount: number, noun: string): string {
  return `${amount.toLocaleString()} ${noun}${amount === 1 ? '' : 's'}`;
}

export function sizeOf(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['bytes', 'KB', 'MB', 'GB'][power]}`;
}

/** `limit` is the form's, or 0 if there is none. */
export function describeRun({ table, cut }: Result, jobs: readonly JobInfo[], ms: number, limit: number): string {
  const cached = jobs.flatMap((job) => job.stages).reduce((rows, stage) => rows + stage.cacheReadRecords, 0);
  const skipped = jobs.map((job) => job.counters.skippedRows).findLast(Boolean);
  const time = ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
  const sentences = [
    `${cut ? 'The first ' : ''}${counted(table.rows.length, 'row')} in ${time}.`,
    cut && 'The download has them all.',
    limit > 0 && table.rows.length === limit && 'That is the limit, so there may be more groups.',
    cached > 0 && `Read ${counted(cached, 'row')} from the cache.`,
    skipped && `Skipped ${counted(skipped.count, 'bad row')}, such as: ${skipped.example}`,
  ];
  return sentences.filter(Boolean).join(' ');
}

export function describeDownload({ rows, escapedCells }: Csv): string {
  const escaped = ` ${counted(escapedCells, 'cell')} that a spreadsheet would run as a formula got a leading apostrophe.`;
  return `Saved ${counted(rows, 'row')}.${escapedCells > 0 ? escaped : ''}`;
}
