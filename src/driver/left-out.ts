import type { JobInfo } from '../scheduler/metrics.js';

/** Says on the console what input a job left out, so that no row goes silently. */
export function reportLeftOut({ name, status, counters: { skippedRows, titleLines } }: JobInfo): void {
  if (status !== 'succeeded') return;
  const some = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;
  if (skippedRows) {
    console.warn(`Millrace: ${name} skipped ${some(skippedRows.count, 'bad row')}, such as ${skippedRows.example}`);
  }
  if (titleLines) {
    const found = `${some(titleLines.count, 'line')} above a CSV header for a title (${titleLines.example})`;
    console.warn(`Millrace: ${name} took ${found}. Set skipRows to say where the header is.`);
  }
}
