import type { Context } from 'millrace';
import { contextFor, type Opened, open } from './opened.js';
import { type Problem, problemOf } from './problem.js';
import { faultOf } from './query/conditions.js';
import { pipelineFor } from './query/pipeline.js';
import { firstQuery, type Query, reconcile } from './query/query.js';
import { csvOf, type Result, runPipeline } from './result.js';
import type { Sample } from './samples.js';
import { loadSettings, type Settings, saveSettings } from './settings.js';
import { nameOf, type Source, sourceOf } from './source.js';
import { describeDownload, describeRun } from './summary.js';

/** Long enough for the library to stop a callback that never returns. */
const GRACE_MS = 2000;
const LOADING = 'Loading the sample';

/** The one thing that the page is doing. Starting another cancels it. */
export interface Activity {
  label: string;
  readonly controller: AbortController;
  /** Whether it runs edited code, which may not pass the signal on. */
  readonly edited: boolean;
  tasks?: { readonly done: number; readonly total: number };
}

export interface Answer extends Result {
  /** The code that gave it. */
  readonly code: string;
  readonly summary: string;
  /** Whether the groups follow each other, as dates do. */
  readonly sequential: boolean;
}

/** The state of the page and all that can be done to it. The views only draw this. */
export class Explorer {
  settings = loadSettings();
  ctx: Context = this.connect();
  sample: Sample | undefined;
  source: Source | undefined;
  opened: Opened | undefined;
  /** How many rows the source has, once that is known. */
  rows: number | undefined;
  query: Query | undefined;
  /** Set while the code is the user's own, and no longer follows the form. */
  edited: string | undefined;
  activity: Activity | undefined;
  answer: Answer | undefined;
  problem: Problem | undefined;
  /** What came of the last cancel or download. */
  status = '';

  constructor(private readonly draw: () => void) {}

  get code(): string {
    return this.edited ?? this.generated;
  }

  private get generated(): string {
    const { query, opened, source } = this;
    return query && opened && source ? pipelineFor(query, opened.columns, source.format) : '';
  }

  openSample(sample: Sample): Promise<void> {
    return this.perform(LOADING, 'The sample did not load', async (signal) => {
      const file = new File(await sample.load(signal), sample.name);
      signal.throwIfAborted();
      this.begin(sourceOf([file], sample.options), sample);
    });
  }

  openFiles(files: readonly File[]): Promise<void> {
    return this.perform('Opening', 'That cannot be opened', async () => this.begin(sourceOf(files), undefined));
  }

  setReading(change: Partial<Source>): void {
    if (!this.source) return;
    this.source = { ...this.source, ...change };
    if (change.format) this.query = this.edited = undefined;
    this.restart();
  }

  setSettings(change: Partial<Settings>): void {
    this.settings = { ...this.settings, ...change };
    saveSettings(this.settings);
    this.restart();
  }

  setQuery(change: Partial<Query>): void {
    if (this.query && this.opened) this.query = reconcile({ ...this.query, ...change }, this.opened.columns);
    this.status = '';
    this.draw();
  }

  /** With undefined, the code follows the form again. */
  setCode(code: string | undefined): void {
    this.edited = code === this.generated ? undefined : code;
    this.status = '';
    this.draw();
  }

  async run(): Promise<void> {
    const { source, opened, query, ctx, code } = this;
    if (!source) return;
    if (!opened || !query) return this.restart();
    const edited = this.edited !== undefined;
    const work = async (signal: AbortSignal): Promise<void> => {
      if (!edited) checkFilters(query, opened);
      const group = edited ? undefined : opened.columns.find(({ name }) => name === query.group);
      const [started, before] = [performance.now(), ctx.jobs.at(-1)?.id ?? -1];
      const result = await runPipeline(code, { data: opened.data, ctx, signal });
      signal.throwIfAborted();
      const jobs = ctx.jobs.filter((job) => job.id > before);
      const summary = describeRun(result, jobs, performance.now() - started, edited ? 0 : query.limit);
      const sequential = group !== undefined && group.type !== 'text' && query.order === 'group';
      this.answer = { ...result, code, summary, sequential };
      await this.countRows(opened, signal);
    };
    return this.perform('Running', 'The query failed', work, code);
  }

  download(): Promise<void> {
    return this.perform('Writing the CSV', 'The download failed', async (signal) => {
      if (!this.answer) return;
      const csv = await csvOf(this.answer, this.ctx, signal);
      const href = URL.createObjectURL(csv.file);
      Object.assign(document.createElement('a'), { href, download: 'result.csv' }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      this.status = describeDownload(csv);
    });
  }

  cancel(): void {
    if (!this.activity) return;
    this.interrupt();
    this.status = 'Cancelled.';
    this.draw();
  }

  private begin(source: Source, sample: Sample | undefined): void {
    Object.assign(this, { source, sample, query: undefined, edited: undefined });
    this.restart();
  }

  /** Settings and reading options apply to a new context, which also frees all that the old one kept. */
  private restart(): void {
    this.replaceContext();
    if (this.source) void this.read(this.source);
    else this.draw();
  }

  private replaceContext(): void {
    this.activity?.controller.abort();
    this.activity = undefined;
    void this.ctx.close();
    this.ctx = this.connect();
    this.opened = this.answer = this.rows = undefined;
  }

  private read(source: Source): Promise<void> {
    return this.perform(`Reading ${nameOf(source)}`, `${nameOf(source)} could not be read`, async (signal) => {
      const opened = await open(this.ctx, source, this.settings, signal);
      signal.throwIfAborted();
      this.opened = opened;
      this.query = reconcile(this.query ?? { ...firstQuery(opened.columns), ...this.sample?.query }, opened.columns);
      void this.run();
    });
  }

  /** Once the file is wholly cached, its size in rows can be had without reading it again. */
  private async countRows({ data }: Opened, signal: AbortSignal): Promise<void> {
    const [cache] = this.ctx.persisted();
    if (this.rows !== undefined || !cache?.cachedPartitions || cache.cachedPartitions < cache.partitions) return;
    if (this.activity) this.activity.label = 'Counting the cached rows';
    this.rows = await data.count({ signal });
  }

  private interrupt(): void {
    const { activity, ctx } = this;
    const running = ctx.jobs.filter((job) => job.status === 'running');
    activity?.controller.abort();
    this.activity = undefined;
    if (running.length === 0 || !activity?.edited) return;
    // Closing the context stops the jobs that ignored the signal.
    setTimeout(() => {
      if (ctx !== this.ctx || !running.some((job) => job.status === 'running')) return;
      if (this.activity?.label === LOADING) return;
      const resume = this.activity !== undefined;
      this.replaceContext();
      if (resume) void this.run();
      else this.draw();
    }, GRACE_MS);
  }

  private connect(): Context {
    const ctx = contextFor(this.settings);
    let frame = 0;
    ctx.on('progress', ({ completedTasks, totalTasks }) => {
      if (!this.activity || ctx !== this.ctx) return;
      this.activity.tasks = { done: completedTasks, total: totalTasks };
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(this.draw);
    });
    return ctx;
  }

  private async perform(
    label: string,
    failure: string,
    work: (signal: AbortSignal) => Promise<void>,
    code?: string,
  ): Promise<void> {
    this.interrupt();
    const activity = {
      label,
      controller: new AbortController(),
      edited: code !== undefined && this.edited !== undefined,
    };
    Object.assign(this, { activity, problem: undefined, status: '' });
    this.draw();
    try {
      await work(activity.controller.signal);
    } catch (error) {
      if (this.activity === activity) this.problem = problemOf(error, failure, code);
    }
    if (this.activity === activity) this.activity = undefined;
    this.draw();
  }
}

function checkFilters({ filters }: Query, { columns }: Opened): void {
  for (const filter of filters) {
    const column = columns.find(({ name }) => name === filter.column);
    const fault = column && faultOf(filter, column);
    if (fault) throw new Error(fault);
  }
}
