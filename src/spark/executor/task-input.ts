import { decodeRows, decodeValue } from '../../codec/rows.js';
import { MillraceError } from '../../errors.js';
import type { FeedBlock } from '../../executor/environment.js';
import { inputKey, type Stage, type StepInput } from '../../executor/task.js';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import type { Run } from '../../shuffle/run.js';
import type { RowBlock } from '../../storage/blocks.js';
import { rowBlockOf } from '../../storage/row-blocks.js';
import type { Frame } from '../frames.js';
import {
  type Failure,
  type HadoopLocation,
  type InputHeader,
  leafKey,
  type Report,
  type TaskPlan,
} from '../protocol.js';
import type { Spool } from './spool.js';

const REPLACEMENT_CHARACTER = Buffer.from('\uFFFD');

/** All that Spark brings a task. It is kept until the task starts, since shuffle blocks arrive in any order. */
export class TaskInput {
  plan!: TaskPlan;
  failure: Failure | undefined;
  readonly caches: Report[] = [];
  private readonly runs = new Map<string, { readonly map: number; readonly sequence: number; readonly run: Run }[]>();
  private readonly rows = new Map<string, RowBlock[]>();
  private readonly text = new Map<string, number[]>();
  private readonly feeds = new Map<string, number[]>();

  constructor(readonly spool: Spool) {}

  add({ header, body }: Frame<InputHeader>): void {
    const { spool } = this;
    if (header.type === 'task') this.plan = decodeValue(body, []) as TaskPlan;
    else if (header.type === 'failure') this.failure ??= decodeValue(body, []) as Failure;
    else if (header.type === 'made') this.caches.push(decodeValue(body, []) as Report);
    else if (header.type === 'feed') listIn(this.feeds, header.input).push(spool.add(body));
    else if (header.type === 'text') listIn(this.text, leafKey(header)).push(spool.add(body));
    else if (header.type === 'rows') {
      for (const group of decodeRows(body, []) as Uint8Array[]) {
        listIn(this.rows, leafKey(header)).push(rowBlockOf(spool.add(group), group));
      }
    } else if (header.type === 'run') {
      const index = decodeValue(body.subarray(0, header.index), []) as Run;
      const run = { ...index, block: spool.add(body.subarray(header.index)) };
      listIn(this.runs, leafKey(header)).push({ map: header.map, sequence: header.sequence, run });
    }
  }

  /** The inputs as the executor takes them, with runs in map order. */
  steps(stage: Stage): Map<string, StepInput> {
    const entries = Object.entries(this.plan.inputs).map(([key, { leaf, ...input }]): [string, StepInput] => {
      if (!leaf) return [key, input];
      if (stage.steps.get(Number.parseInt(key, 10))?.kind === 'cached') {
        return [key, { ...input, copy: { form: 'blocks', blocks: listIn(this.rows, leafKey(leaf)) } }];
      }
      const slices = listIn(this.runs, leafKey(leaf)).sort((a, b) => a.map - b.map || a.sequence - b.sequence);
      return [key, { ...input, runs: slices.map(({ run }) => run) }];
    });
    return new Map(entries);
  }

  /** Block `index` of a source on the driver. */
  feed(step: number, partition: number, index: number): FeedBlock {
    const blocks = listIn(this.feeds, inputKey(step, partition));
    return {
      bytes: index < blocks.length ? this.spool.get(blocks[index]) : undefined,
      done: index >= blocks.length - 1,
    };
  }

  /** The lines that Spark read, as a file that can only be streamed from its start. */
  open({ name, location }: FileRef): ByteSource {
    const { spool } = this;
    const blocks = listIn(this.text, leafKey(location as HadoopLocation));
    return {
      read: () => Promise.reject(new MillraceError('UNSUPPORTED', `${name} cannot be read from the middle.`)),
      async *stream() {
        for (const block of blocks) {
          const bytes = spool.get(block);
          const lines = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
          if ((location as HadoopLocation).strict && lines.includes(REPLACEMENT_CHARACTER)) throw notUtf8(name);
          yield bytes;
        }
      },
      async close() {},
    };
  }
}

function notUtf8(file: string): MillraceError {
  const message =
    `${file} has bytes that are not UTF-8, or the character U+FFFD that Spark's reader puts in their place. ` +
    "Convert the file, read it by its path with an encoding, or pass { encoding: 'utf-8' } to accept U+FFFD.";
  return new MillraceError('AMBIGUOUS_INPUT', message, { file });
}

function listIn<T>(lists: Map<string, T[]>, key: string): T[] {
  if (!lists.has(key)) lists.set(key, []);
  return lists.get(key) as T[];
}
