import type { Format } from './format.js';

// Each format twice: as a module for threads that can import, and as text for the built-in worker, which cannot.
const FORMATS = {
  text: [() => import('./text/index.js'), () => import('embedded:formats/text')],
  whole: [() => import('./whole/index.js'), () => import('embedded:formats/whole')],
  csv: [() => import('./csv/index.js'), () => import('embedded:formats/csv')],
  json: [() => import('./json/index.js'), () => import('embedded:formats/json')],
  parquet: [() => import('./parquet/index.js'), () => import('embedded:formats/parquet')],
  avro: [() => import('./avro/index.js'), () => import('embedded:formats/avro')],
  arrow: [() => import('./arrow/index.js'), () => import('embedded:formats/arrow')],
  xlsx: [() => import('./xlsx/index.js'), () => import('embedded:formats/xlsx')],
  object: [() => import('./object/index.js'), () => import('embedded:formats/object')],
} as const;

// Not formats, but loaded as they are, so that only the programs that cache, compress and so on pay for them.
const SCRIPTS = {
  ...FORMATS,
  columns: [() => import('../columns/index.js'), () => import('embedded:columns')],
  calls: [() => import('../calls/index.js'), () => import('embedded:calls')],
  hive: [() => import('./hive/index.js'), () => import('embedded:formats/hive')],
  summaries: [() => import('../summaries/index.js'), () => import('embedded:summaries')],
  state: [() => import('../state/index.js'), () => import('embedded:state')],
  times: [() => import('../event-time/index.js'), () => import('embedded:event-time')],
  s3: [() => import('../io/s3/index.js'), () => import('embedded:io/s3')],
  http: [() => import('../io/http/index.js'), () => import('embedded:io/http')],
  gzip: [() => import('../io/compression/gzip-writer/index.js'), () => import('embedded:io/compression/gzip-writer')],
  zstd: [() => import('../io/compression/zstd-writer/index.js'), () => import('embedded:io/compression/zstd-writer')],
  unzstd: [() => import('../io/compression/zstd-reader/index.js'), () => import('embedded:io/compression/zstd-reader')],
} as const;

export type FormatName = keyof typeof FORMATS;

export const FORMAT_NAMES = Object.keys(SCRIPTS);

export async function loadFormat(name: string): Promise<Format> {
  return (await SCRIPTS[name as FormatName][0]()) as Format;
}

export async function formatSource(name: string): Promise<string> {
  return (await SCRIPTS[name as FormatName][1]()).default;
}
