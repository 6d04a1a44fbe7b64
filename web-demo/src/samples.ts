import birdStrikes from 'sample-data/birdstrikes.csv?url';
import flights from 'sample-data/flights-3m.parquet?url';
import penguins from 'sample-data/penguins.json?url';
import type { Query } from './query/query.js';

export interface Sample {
  readonly title: string;
  readonly credit: string;
  readonly name: string;
  readonly options?: string;
  readonly query: Partial<Query>;
  load(signal: AbortSignal): Promise<BlobPart[]>;
}

const MANUAL = import.meta.glob<string>('../../docs/*.md', { query: '?raw', import: 'default' });

export const SAMPLES: readonly Sample[] = [
  {
    title: '3 million flights (Parquet)',
    credit: 'U.S. Bureau of Transportation Statistics, by way of vega-datasets.',
    name: 'flights-3m.parquet',
    options: '{"int64": "number"}',
    query: { group: 'date', period: 'day', aggregate: 'mean', measure: 'delay', order: 'group' },
    load: (signal) => download(flights, signal),
  },
  {
    title: 'Wildlife strikes (CSV)',
    credit: 'FAA Wildlife Strike Database, by way of vega-datasets.',
    name: 'birdstrikes.csv',
    query: { group: 'Wildlife Species', aggregate: 'sum', measure: 'Cost Total $' },
    load: (signal) => download(birdStrikes, signal),
  },
  {
    title: 'Penguins (JSON)',
    credit: 'Kristen Gorman and Palmer Station Antarctica LTER, by way of vega-datasets.',
    name: 'penguins.json',
    query: { group: 'Species', aggregate: 'mean', measure: 'Body Mass (g)' },
    load: (signal) => download(penguins, signal),
  },
  {
    title: 'Word count (text)',
    credit: "Millrace's own manual.",
    name: 'manual.txt',
    query: {},
    load: () => Promise.all(Object.values(MANUAL).map((page) => page())),
  },
];

async function download(url: string, signal: AbortSignal): Promise<BlobPart[]> {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`The sample did not load: the server answered ${response.status}.`);
  return [await response.blob()];
}
