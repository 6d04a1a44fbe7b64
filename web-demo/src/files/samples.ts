import birdStrikes from 'sample-data/birdstrikes.csv?url';
import flights from 'sample-data/flights-3m.parquet?url';
import penguins from 'sample-data/penguins.json?url';
import type { Query } from '../query/query.js';
import type { Reading } from './source.js';

export interface Sample {
  readonly title: string;
  readonly credit: string;
  readonly name: string;
  readonly reading: Reading;
  readonly query: Partial<Query>;
  load(signal: AbortSignal): Promise<BlobPart[]>;
}

const MANUAL = import.meta.glob<string>('../../../docs/*.md', { query: '?raw', import: 'default' });

export const SAMPLES: readonly Sample[] = [
  {
    title: '3 million flights (Parquet)',
    credit: 'U.S. Bureau of Transportation Statistics, by way of vega-datasets.',
    name: 'flights-3m.parquet',
    reading: { format: 'parquet', options: { int64: 'number' } },
    query: {
      groups: [{ column: 'date', period: 'hour' }],
      measures: [{ aggregate: 'mean', column: 'delay' }, { aggregate: 'count' }],
    },
    load: (signal) => fetched(flights, signal),
  },
  {
    title: 'Wildlife strikes (CSV)',
    credit: 'FAA Wildlife Strike Database, by way of vega-datasets.',
    name: 'birdstrikes.csv',
    reading: { format: 'csv', options: {} },
    query: {
      groups: [{ column: 'Flight Date', period: 'year' }, { column: 'Time of day' }],
      measures: [{ aggregate: 'count' }, { aggregate: 'sum', column: 'Cost Total $' }],
    },
    load: (signal) => fetched(birdStrikes, signal),
  },
  {
    title: 'Penguins (JSON)',
    credit: 'Kristen Gorman and Palmer Station Antarctica LTER, by way of vega-datasets.',
    name: 'penguins.json',
    reading: { format: 'json', options: {} },
    query: {
      groups: [{ column: 'Species' }, { column: 'Island' }],
      measures: [{ aggregate: 'mean', column: 'Body Mass (g)' }, { aggregate: 'count' }],
    },
    load: (signal) => fetched(penguins, signal),
  },
  {
    title: 'Word count (text)',
    credit: "Millrace's own manual.",
    name: 'manual.txt',
    reading: { format: 'words', options: {} },
    query: { groups: [{ column: 'word' }] },
    load: () => Promise.all(Object.values(MANUAL).map((page) => page())),
  },
];

async function fetched(url: string, signal: AbortSignal): Promise<BlobPart[]> {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return [await response.blob()];
}
