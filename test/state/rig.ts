// Runs a step's tasks on this thread, with a budget far below the least that a context allows and watermarks of any kind.

import { copyValue } from '../../src/codec/copy.js';
import { Builtin } from '../../src/lineage/builtin.js';
import { transform } from '../../src/lineage/node.js';
import { readOutput, routeRows, updateShard } from '../../src/state/index.js';

const TASKS = { readOutput, routeRows, updateShard };
const SEGMENTS = { kind: 'fs', name: 'segments', lasting: true, checkpoint: 'state' };

function resolved(value) {
  if (!(value instanceof Builtin)) return value;
  const args = value.args.map(resolved);
  return value.name === 'summary' ? { key: args[0], specs: args.slice(1) } : args;
}

export class Rig {
  /** The checkpoint's segments. */
  readonly files = new Map<string, Uint8Array>();
  readonly blocks = new Map<number, Uint8Array>();
  readonly traffic = { read: 0, reads: 0, written: 0, writes: 0 };
  readonly warnings: string[] = [];
  watermark = -Infinity;
  step;
  private env;
  private nextBlock = 0;

  /** With `remote`, tasks are as on Spark: they cannot reach the driver, and nothing stays in a worker. */
  constructor(
    private readonly made,
    private readonly options: {
      operator?: number;
      workers?: number;
      checkpoint?: boolean;
      remote?: boolean;
      twice?: boolean;
      feedsState?: boolean;
      classes?: unknown[];
    } = {},
  ) {
    this.restart(options.workers);
  }

  restart(workers = 2, saved = this.step && JSON.parse(JSON.stringify(this.step.saved))) {
    const { operator = 4096, checkpoint = true, feedsState = false } = this.options;
    const engine = { backend: {}, settings: { workers, memory: operator * 8, maxResultSize: Infinity } };
    this.env = this.newWorker();
    this.step = this.made.open({ engine, saved, segments: checkpoint ? SEGMENTS : undefined, feedsState });
  }

  /** `rows` are `[time, row]`. */
  async batch(rows, newWatermark = this.watermark, partitions = 2) {
    const param = (index) => rows.slice((rows.length * index) / partitions, (rows.length * (index + 1)) / partitions);
    const source = transform([], undefined as never, { count: () => partitions, param });
    const planner = {
      job: { warn: (_code, _origin, message) => this.warnings.push(message) },
      rows: (node, pass) => this.rows(node, pass),
    };
    const { watermark } = this;
    const output = await this.step.run({ planner, rows: source, watermark, newWatermark: () => newWatermark });
    this.watermark = newWatermark;
    const [given, lateRows] = [await this.rows(output.rows), await this.rows(output.lateRows)];
    this.step.release();
    const live = new Set(this.step.files.map(({ key }) => key));
    for (const key of this.files.keys()) if (!live.has(key)) this.files.delete(key);
    return { ...output, rows: given, lateRows };
  }

  private async rows(node, { partitions = [...Array(node?.partitions ?? 0).keys()] } = {}) {
    let all: never[] = [];
    for (const partition of partitions) {
      if (this.options.twice) await this.attempt(node, partition);
      all = all.concat(await this.attempt(node, partition));
    }
    return all;
  }

  private async attempt({ operator, parents, overseers }, partition) {
    const { operator: bytes = 4096, remote, classes = [] } = this.options;
    const { blocks } = this;
    const own = new Set<number>();
    const listeners: (() => unknown)[] = [];
    const takeBlock = (block) => own.delete(block) && { assign() {}, drop: (id) => blocks.delete(id) };
    const attempt = {
      classes,
      limits: { operator: bytes, group: 2 ** 20 },
      env: remote ? this.newWorker() : this.env,
      host: remote ? {} : { consult: async (_id, block) => overseers[0].hear(block, { job: { takeBlock } }) },
      blocks: {
        put: async (size, _placement, fill) => {
          const block = this.nextBlock++;
          fill(blocks.set(block, new Uint8Array(size)).get(block));
          own.add(block);
          return block;
        },
        read: async (ranges) => ranges.map(({ block, start, end }) => blocks.get(block)?.slice(start, end)),
        // Whoever reads on finds nonsense.
        release: (parts) => parts.map((part) => part.fill(255)),
      },
      reserve: () => ({ set() {} }),
      checkIn() {},
      onComplete: (listener) => listeners.push(listener),
    };
    const input = async (sink) => {
      for (const [time, row] of parents[0].operator.param(partition)) if (sink.add(time, row)) await sink.drain();
    };
    const [name, logic, keepsLate] = resolved(operator.fn);
    const counts = parents.map((parent) => parent.partitions);
    const order = copyValue({ ...operator.param(partition, counts), keepsLate }, []);
    const surroundings = { classes, warn: (_code, _subject, message) => this.warnings.push(message) };
    const rows: never[] = [];
    try {
      for await (const batch of TASKS[name]({ attempt, surroundings, partition, order, logic, input }))
        rows.push(...(batch as never[]));
    } finally {
      for (const listener of listeners) await listener();
      for (const block of own) blocks.delete(block);
    }
    return rows;
  }

  private newWorker() {
    const { files, traffic } = this;
    const store = {
      async put(key, bytes) {
        traffic.writes++;
        traffic.written += bytes.length;
        files.set(key, bytes.slice());
      },
      async get(key, start, end) {
        traffic.reads++;
        traffic.read += end - start;
        return files.get(key)?.slice(start, end);
      },
    };
    return { platform: { openStore: async () => store } };
  }
}
