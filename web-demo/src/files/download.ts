import type { Dataset } from 'millrace';
import type { Row } from '../data/column.js';
import { counted } from '../text/numbers.js';

export const DOWNLOADS = { csv: 'CSV', parquet: 'Parquet', arrow: 'Arrow' } as const;

export type DownloadFormat = keyof typeof DOWNLOADS;

export interface Download {
  readonly name: string;
  readonly rows: Dataset<Row>;
  /** Undefined leaves the columns to the rows. */
  readonly columns: readonly string[] | undefined;
}

/** Saves all the rows through the browser, and says what came of it. */
export async function download(what: Download, format: DownloadFormat, signal: AbortSignal): Promise<string> {
  const { rows } = what;
  const parts: Blob[] = [];
  // A browser may keep blobs on disk, so a large file need not fit in the page's memory.
  const target = new WritableStream<Uint8Array>({ write: (bytes) => void parts.push(new Blob([bytes as BlobPart])) });
  const options = { columns: what.columns && [...what.columns], signal };
  const saved = await {
    csv: () => rows.saveAsCsv(target, { ...options, bom: true, escapeFormulas: true }),
    parquet: () => rows.saveAsParquet(target, options),
    arrow: () => rows.saveAsArrow(target, options),
  }[format]();

  const href = URL.createObjectURL(new Blob(parts));
  Object.assign(document.createElement('a'), { href, download: `${what.name}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  const escaped = ` ${counted(saved.escapedCells, 'cell')} that a spreadsheet would run as a formula got a leading '.`;
  return `Saved ${counted(saved.rows, 'row')}.${saved.escapedCells > 0 ? escaped : ''}`;
}
