import { checksum } from '../codec/checksum.js';
import type { Demand } from '../schema/demand.js';
import { type BlockRange, type Blocks, blockLost, type RowBlock } from '../storage/blocks.js';
import { segmentsFor } from './projection.js';
import type { RowGroup } from './row-group.js';
import { mayPass } from './selection.js';
import { type Head, padded, readHead, readSegment } from './stored-group.js';

/** A request costs a turn of the driver, so it asks for several blocks' heads, or for about this much of their columns. */
const HEADS_AT_ONCE = 32;
const REQUEST_BYTES = 2 * 1024 * 1024;

/** What is to be read of one block. */
interface Reading {
  readonly head: Head;
  readonly segments: readonly number[];
  /** Neighbouring segments share a range. */
  readonly ranges: readonly BlockRange[];
  readonly stored: RowBlock;
}

/**
 * The row groups in some blocks that may have rows for `demand`, with only the segments that it needs. Each is valid
 * until the next is asked for. About `ahead` bytes are fetched meanwhile.
 */
export async function* readBlocks(
  stored: readonly RowBlock[],
  demand: Demand,
  blocks: Blocks,
  ahead: number,
): AsyncIterable<RowGroup> {
  const fetch = (readings: readonly Reading[] | undefined) => {
    const fetching = readings && blocks.read(readings.flatMap(({ ranges }) => ranges));
    // The reader may stop before it looks.
    fetching?.catch(() => {});
    return fetching;
  };
  for (let first = 0; first < stored.length; first += HEADS_AT_ONCE) {
    const readings = await plan(stored.slice(first, first + HEADS_AT_ONCE), demand, blocks);
    const requests = inRequests(readings, Math.min(ahead, REQUEST_BYTES));
    let fetching = fetch(requests[0]);
    for (const [index, request] of requests.entries()) {
      const parts = (await fetching) as Uint8Array[];
      fetching = fetch(requests[index + 1]);
      let taken = 0;
      for (const reading of request) {
        yield groupOf(reading, parts.slice(taken, taken + reading.ranges.length));
        taken += reading.ranges.length;
      }
      blocks.release?.(parts);
    }
  }
}

async function plan(some: readonly RowBlock[], { need, comparisons }: Demand, blocks: Blocks): Promise<Reading[]> {
  const heads = await blocks.read(some.map(({ block, head }) => ({ block, start: 0, end: head })));
  return some.flatMap((stored, index) => {
    const { block } = stored;
    if (!stored.sound && checksum(heads[index], 0, stored.head) !== stored.checksum) throw blockLost(block, 'damaged');
    const head = readHead(heads[index]);
    if (!mayPass(head.rows, comparisons)) return [];
    const segments = segmentsFor(head.rows, need).sort((a, b) => a - b);
    const ranges: BlockRange[] = [];
    for (const segment of segments) {
      const [offset, length] = head.segments[segment];
      const start = stored.head + offset;
      const joined = ranges.at(-1)?.end === start ? ranges.pop() : undefined;
      ranges.push({ block, start: joined?.start ?? start, end: start + padded(length) });
    }
    return { head, segments, ranges, stored };
  });
}

function inRequests(readings: readonly Reading[], limit: number): Reading[][] {
  const requests: Reading[][] = [];
  let bytes = Infinity;
  for (const reading of readings) {
    if (bytes >= limit) {
      requests.push([]);
      bytes = 0;
    }
    requests[requests.length - 1].push(reading);
    for (const { start, end } of reading.ranges) bytes += end - start;
  }
  return requests;
}

function groupOf({ head, segments: wanted, ranges, stored }: Reading, parts: readonly Uint8Array[]): RowGroup {
  const segments: Uint8Array[] = [];
  for (const segment of wanted) {
    const [offset, length, expected] = head.segments[segment];
    const start = stored.head + offset;
    const index = ranges.findLastIndex((range) => range.start <= start);
    const bytes = parts[index].subarray(start - ranges[index].start);
    if (!stored.sound && checksum(bytes, 0, length) !== expected) throw blockLost(stored.block, 'damaged');
    segments[segment] = readSegment(head, segment, bytes);
  }
  return { rows: head.rows, segments };
}
