import type { Format } from './format.js';

// Each format twice: as a module for threads that can import, and as text for the built-in worker, which cannot.
const FORMATS = {
  text: [() => import('./text/index.js'), () => import('embedded:formats/text')],
  whole: [() => import('./whole/index.js'), () => import('embedded:formats/whole')],
  csv: [() => import('./csv/index.js'), () => import('embedded:formats/csv')],
  json: [() => import('./json/index.js'), () => import('embedded:formats/json')],
  parquet: [() => import('./parquet/index.js'), () => import('embedded:formats/parquet')],
  avro: [() => import('./avro/index.js'), () => import('embedded:formats/avro')],
  object: [() => import('./object/index.js'), () => import('embedded:formats/object')],
  // Not a format, but only programs that cache should load it.
  columns: [() => import('../columns/index.js'), () => import('embedded:columns')],
  calls: [() => import('../calls/index.js'), () => import('embedded:calls')],
  // Nor are these, which only programs that compress, or that read zstd, should load.
  gzip: [() => import('../io/compression/gzip-writer/index.js'), () => import('embedded:io/compression/gzip-writer')],
  zstd: [() => import('../io/compression/zstd-writer/index.js'), () => import('embedded:io/compression/zstd-writer')],
  unzstd: [() => import('../io/compression/zstd-reader/index.js'), () => import('embedded:io/compression/zstd-reader')],
} as const;

export type FormatName = Exclude<keyof typeof FORMATS, 'calls' | 'columns' | 'gzip' | 'zstd' | 'unzstd'>;

export const FORMAT_NAMES = Object.keys(FORMATS);

export async function loadFormat(name: string): Promise<Format> {
  return (await FORMATS[name as FormatName][0]()) as Format;
}

export async function formatSource(name: string): Promise<string> {
  return (await FORMATS[name as FormatName][1]()).default;
}
