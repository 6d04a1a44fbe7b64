import { type Context, createContext } from 'millrace';
import { type Address, addressIn, hashOf, type TABS } from './address.js';
import { Answers } from './answers.js';
import { openTable } from './data/table.js';
import { type Download, type DownloadFormat, download } from './files/download.js';
import { forget, type LastFile, recall, remember } from './files/last-file.js';
import { SAMPLES, type Sample } from './files/samples.js';
import type { Sheet } from './files/sheets.js';
import { formatOf, nameOf, type Reading, type Source } from './files/source.js';
import { Latest } from './latest.js';
import { type Notice, noticeOf, warningOf } from './notice.js';
import { EMPTY_QUERY, firstQuery, type Query, reconcile } from './query/query.js';
import { contextOptions, loadSettings, type Settings, saveSettings } from './settings.js';
import { mergeOptions } from './text/options.js';

/** Long enough for Millrace to stop a callback that never returns. */
const GRACE_MS = 2000;

/** The state of the page and all that can be done to it. The views only draw this. */
export class Explorer {
  settings = loadSettings();
  tab: keyof typeof TABS = 'explore';
  sample: Sample | undefined;
  source: Source | undefined;
  sheets: readonly Sheet[] = [];
  /** A file that the URL names, and that the user has yet to open. */
  awaited: (LastFile & Pick<Address, 'reading'>) | undefined;
  /** The file of the last visit. */
  last: LastFile | undefined;
  notices: readonly Notice[] = [];
  /** What came of the last download. */
  status = '';
  cancelled = false;
  /** The column whose type was just changed, which the grid goes back to. */
  retyped: string | undefined;
  /** The share of the newest job's tasks that are done. */
  progress = 0;
  /** How far the opening of a file has come. */
  step = '';
  ctx: Context = this.connect();
  readonly opening = new Latest<Answers>('The file could not be read', () => this.draw());
  readonly saving = new Latest<void>('The download failed', () => this.draw());
  private asked: Query | undefined;
  /** The code that the user chose to run. Any other came in a URL. */
  private approved: string | undefined;

  constructor(readonly draw: () => void) {}

  get answers(): Answers | undefined {
    return this.opening.value;
  }

  get query(): Query {
    return this.asked ?? EMPTY_QUERY;
  }

  get mayRunCode(): boolean {
    return this.query.code === this.approved;
  }

  get parts(): readonly Latest<unknown>[] {
    return [this.opening, this.saving, ...(this.answers?.parts ?? [])];
  }

  get busy(): boolean {
    return this.parts.some(({ busy }) => busy);
  }

  /** Shows what the URL says: at the start, and after Back or Forward. */
  async followUrl(): Promise<void> {
    const address = addressIn(location.hash);
    const { tab = 'explore', file, reading, query } = address ?? {};
    this.last ??= await recall();
    const { source } = this;
    this.tab = tab;
    this.asked = query;
    const sample =
      file === undefined ? (SAMPLES.find(({ name }) => name === address?.sample) ?? SAMPLES[0]) : undefined;
    if (source && sample === this.sample && (sample || nameOf(source.files) === file)) {
      const same = JSON.stringify(reading) === JSON.stringify({ format: source.format, options: source.options });
      if (same && query) this.setQuery(query, 'replace');
      else this.open({ ...source, ...reading }, 'replace');
    } else if (sample) this.openSample(sample, { reading, query }, 'replace');
    else if (file !== undefined) {
      this.reset();
      this.source = this.sample = undefined;
      this.awaited = { name: file, files: this.last?.name === file ? this.last.files : undefined, reading };
    }
    if (!address) this.tell(noticeOf('The link is damaged', 'Its query could not be read, and was left out.'));
    this.draw();
  }

  setTab(tab: keyof typeof TABS): void {
    this.tab = tab;
    this.record('push');
  }

  openSample(sample: Sample, { reading, query }: Address = {}, entry: Entry = 'push'): void {
    Object.assign(this, { sample, source: undefined, asked: query ?? { ...EMPTY_QUERY, ...sample.query } });
    this.open({ ...(reading ?? sample.reading), files: [] }, entry);
  }

  openFiles(files: readonly File[]): void {
    try {
      // The file that the URL names gets the URL's query.
      const awaited = this.awaited?.name === nameOf(files) ? this.awaited : undefined;
      const reading = awaited?.reading ?? { format: formatOf(files), options: {} };
      Object.assign(this, { sample: undefined, tab: 'explore', asked: awaited && this.asked });
      this.open({ ...reading, files }, awaited ? 'replace' : 'push');
    } catch (error) {
      this.tell(noticeOf('That cannot be opened', error));
    }
  }

  forgetLast(): void {
    this.last = undefined;
    if (this.awaited) this.awaited = { ...this.awaited, files: undefined };
    void forget().then(this.draw);
  }

  setReading(change: Partial<Reading>): void {
    const { source } = this;
    if (!source) return;
    // Another format, sheet or list has other columns.
    const { format, options } = { ...source, ...change };
    if (format !== source.format || options.sheet !== source.options.sheet || options.path !== source.options.path) {
      this.asked = undefined;
    }
    this.open({ ...source, format, options }, 'push');
  }

  setType(column: string, type: string): void {
    this.setReading({ options: mergeOptions(this.source?.options ?? {}, { schema: { [column]: type } }) });
    this.retyped = column;
  }

  setSettings(change: Partial<Settings>): void {
    this.settings = { ...this.settings, ...change };
    saveSettings(this.settings);
    this.reopen();
  }

  /** A drag passes `'none'` as it goes, so that Back undoes all of it. */
  setQuery(change: Partial<Query>, entry: Entry = 'push'): void {
    const { answers } = this;
    this.asked = { ...this.query, ...change };
    if (answers) this.asked = reconcile(this.asked, answers.table.columns);
    this.status = '';
    this.cancelled = false;
    this.saving.problem = undefined;
    answers?.update(this.asked, this.mayRunCode);
    this.record(entry);
  }

  runCode(code: string): void {
    this.approved = code;
    this.answers?.result.clear();
    this.setQuery({ code });
  }

  download(what: Download, format: DownloadFormat): void {
    this.status = '';
    this.saving.clear();
    this.saving.ask(format, async (signal) => {
      this.status = await download(what, format, signal);
    });
  }

  cancel(): void {
    if (!this.busy) return;
    const { ctx } = this;
    const running = ctx.jobs.filter((job) => job.status === 'running' && job.site?.file === 'code.js');
    this.cancelled = !this.saving.busy;
    for (const part of this.parts) if (part.busy) part.clear();
    // Only closing the context stops a job of the user's that was not given the signal.
    setTimeout(() => {
      if (ctx !== this.ctx || !running.some((job) => job.status === 'running')) return;
      if (this.cancelled) this.approved = undefined;
      this.reopen();
    }, GRACE_MS);
  }

  /** Runs what was cancelled. */
  resume(): void {
    if (this.answers) this.setQuery({}, 'replace');
    else this.reopen();
  }

  dismiss(notice: Notice): void {
    this.notices = this.notices.filter((each) => each !== notice);
    this.draw();
  }

  close(): Promise<void> {
    for (const part of this.parts) part.clear();
    return this.ctx.close();
  }

  private reopen(): void {
    if (this.source) this.open(this.source, 'replace');
    else this.reset();
  }

  /** Each reading gets a new context, which frees all that the last one kept. */
  private reset(): void {
    void this.close();
    Object.assign(this, {
      ctx: this.connect(),
      notices: [],
      status: '',
      step: '',
      progress: 0,
      cancelled: false,
    });
    this.draw();
  }

  private open(source: Source, entry: Entry): void {
    if (source.files !== this.source?.files) this.sheets = [];
    this.reset();
    this.source = source;
    this.awaited = this.retyped = undefined;
    this.record(entry);
    const { ctx, sample, settings } = this;
    this.opening.ask('open', async (signal) => {
      const files =
        sample && source.files.length === 0 ? [new File(await sample.load(signal), sample.name)] : source.files;
      const sheets = source.format === 'xlsx' ? await (await import('./files/sheets.js')).sheetsOf(files[0]) : [];
      signal.throwIfAborted();
      Object.assign(this, { source: { ...source, files }, sheets });
      const table = await openTable(ctx, { ...source, files }, settings.level, signal, (step) => {
        Object.assign(this, { step, progress: 0 });
        this.draw();
      });
      signal.throwIfAborted();
      for (const notice of table.notices) this.tell(notice);
      const answers = new Answers(ctx, table, this.draw);
      this.asked = reconcile(this.asked ?? firstQuery(table.columns), table.columns);
      answers.update(this.asked, this.mayRunCode);
      this.record('replace');
      if (!sample && files !== this.last?.files) this.keep(files);
      return answers;
    });
  }

  private keep(files: readonly File[]): void {
    this.last = { name: nameOf(files), files };
    void remember(files);
  }

  private connect(): Context {
    const ctx = createContext({
      ...contextOptions(this.settings),
      warnings: (warning) => this.tell(warningOf(warning)),
    });
    ctx.on('progress', ({ completedTasks, totalTasks }) => {
      this.progress = completedTasks / Math.max(1, totalTasks);
      if (this.opening.busy) this.draw();
    });
    return ctx;
  }

  private tell(notice: Notice): void {
    const isOld = ({ topic, message }: Notice) => (topic ?? message) === (notice.topic ?? notice.message);
    this.notices = [...this.notices.filter((each) => !isOld(each)), notice];
    this.draw();
  }

  private record(entry: Entry): void {
    const { tab, sample, source, awaited, asked: query } = this;
    const hash = hashOf({
      tab: tab === 'explore' ? undefined : tab,
      sample: sample?.name,
      file: sample ? undefined : source ? nameOf(source.files) : awaited?.name,
      reading: source ? { format: source.format, options: source.options } : awaited?.reading,
      query,
    });
    if (entry !== 'none' && hash !== location.hash) history[`${entry}State`](null, '', hash);
    this.draw();
  }
}

/** What a change does to the browser's history. */
type Entry = 'push' | 'replace' | 'none';
