// Tells the kinds of source apart.

import { check, FUNCTION, rule } from '../../api/arguments.js';
import { POSITIVE_DURATION } from '../../api/durations.js';
import { ROW_SOURCE } from '../../api/source-options.js';
import { MillraceError } from '../../errors.js';
import { holdSource } from '../../operators/pushing-sources.js';
import type { SourceOperation } from '../operation.js';
import { DatasetSource } from '../source.js';
import { DatasetFeed } from './dataset-feed.js';
import type { Feed, FeedHost } from './feed.js';
import { IterableFeed } from './iterable-feed.js';
import type { AnySource } from './read-range.js';
import { ReplayableFeed } from './replayable-feed.js';

const isReplayable = (source: unknown): source is AnySource =>
  FUNCTION.test(Object(source).latest) && FUNCTION.test(Object(source).read);

const SOURCE = rule(
  'an iterable, an async iterable, a ReadableStream, files(), or an object with latest() and read()',
  (value) => value instanceof DatasetSource || isReplayable(value) || ROW_SOURCE.test(value),
);

/** The iterators and streams that a query has opened. */
const spent = new WeakSet<object>();

/** Checks a source. An iterable keeps its rows from now on, for the function that this gives. */
export function holdRows(source: unknown): SourceOperation['rows'] {
  if (typeof source === 'string') {
    const message =
      'stream would give the letters of this text. For the files in a directory, use files(directory, { format }).';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  check('The source', source, SOURCE);
  if (source instanceof DatasetSource) return undefined;
  if (isReplayable(source)) {
    if (source.pollEvery !== undefined) check('pollEvery', source.pollEvery, POSITIVE_DURATION, 'the source');
    return undefined;
  }
  const held = typeof source === 'function' ? undefined : holdSource(source);
  return async () => {
    const rows = Object(typeof source === 'function' ? await source() : source);
    if (spent.has(rows)) {
      const remedy =
        'Give stream() a function that returns a fresh one, or use union to read it in two ways in one query.';
      throw new MillraceError('SOURCE_SPENT', `The source was already read by a query. ${remedy}`);
    }
    if (rows.next ?? rows.getReader ?? rows.on) spent.add(rows);
    return held ?? holdSource(rows);
  };
}

/** What a checkpoint knows the source by. It is stored, so its wording is part of the format. */
export function describeSource({ source }: SourceOperation): string {
  if (source instanceof DatasetSource)
    return typeof source.identity === 'string' ? source.identity : JSON.stringify(source.identity);
  if (!isReplayable(source)) return 'an iterable';
  return typeof source.name === 'string'
    ? `a replayable source named ${JSON.stringify(source.name)}`
    : 'a replayable source';
}

/** With `stamps`, the rows of an iterable are `[time of arrival, row]`. */
export async function openFeed({ source, rows }: SourceOperation, host: FeedHost, stamps: boolean): Promise<Feed> {
  if (rows) return new IterableFeed(rows, host, stamps);
  if (source instanceof DatasetSource) return new DatasetFeed(await source.open(host.engine), host);
  return new ReplayableFeed(source as AnySource, host);
}
