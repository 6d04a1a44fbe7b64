import { encodeRows, RowBlockWriter } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import { formatBytes, KB, MB } from '../storage/byte-size.js';
import { errorText } from './errors.js';
import { isFraction, pastLimit, setAsideCount } from './limit.js';
import type { CallScope, LetterReport, Parcel, Policy } from './policy.js';

const PARCEL_BYTES = 256 * KB;
/** In a loop over the rows, so many letters are sent singly, and later ones after each chunk. */
const PROMPT_LETTERS = 100;
/** On Spark, a task's letters reach the driver in one message. */
const MAX_CARRIED_BYTES = 64 * MB;

interface Letter {
  readonly row: unknown;
  readonly error: { readonly name: string; readonly message: string };
  readonly site: Policy['site'];
  readonly file?: string;
  readonly line?: number;
}

/** The dead letters of one computing of a partition. They go to the driver with the task's output. */
export class LetterBox {
  /** How many rows the operator was given. */
  rows = 0;
  private readonly letters: NonNullable<Policy['letters']>;
  private readonly computing: string;
  private readonly writer: RowBlockWriter;
  private hashes: number[] = [];
  private parcels: Parcel[] = [];
  private failed = 0;
  private carried = 0;
  private latest: Letter | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly policy: Policy,
    private readonly scope: CallScope,
  ) {
    const { attempt } = scope;
    this.letters = policy.letters as LetterBox['letters'];
    this.computing = `${attempt.task.id}:${attempt.nextCursor()}`;
    this.writer = new RowBlockWriter(attempt.classes);
    // A reader such as `take` stops before the last chunk.
    attempt.beforeCommit.push(() => this.close(false));
  }

  /** Passes on the chunks of the partition, and closes after the last. */
  async *watch<T>(chunks: AsyncIterable<T>): AsyncIterable<T> {
    for await (const chunk of chunks) {
      yield chunk;
      await this.relieve(true);
    }
    await this.close(true);
  }

  /** Call `relieve` soon after. */
  add(row: unknown, error: Letter['error'], place?: Pick<Letter, 'file' | 'line'>): void {
    const letter: Letter = { row, error, site: this.policy.site, ...place };
    this.writer.add(letter);
    this.hashes.push(hashOf(encodeRows([row, letter.file, letter.line], this.scope.attempt.classes)));
    this.failed++;
    this.latest = letter;
  }

  /** Moves letters out of memory, or fails past the limit. Undefined if neither is due. */
  relieve(afterChunk = false): Promise<void> | undefined {
    if (this.isPastLimit) return this.close(false);
    const { attempt, streaming } = this.scope;
    // A loop over the rows may be left at any of them, or never, so its letters cannot wait for the task's end.
    const isDue = streaming && (afterChunk || this.failed <= PROMPT_LETTERS);
    if (isDue && attempt.host.consult && this.hashes.length + this.parcels.length > 0) return this.send();
    return this.writer.size >= PARCEL_BYTES ? this.seal() : undefined;
  }

  private get isPastLimit(): boolean {
    return this.failed > this.letters.limit && !isFraction(this.letters.limit);
  }

  private async send(): Promise<void> {
    await this.seal();
    await this.scope.attempt.host.consult?.(this.letters.id, this.report(undefined));
  }

  private close(whole: boolean): Promise<void> {
    this.closing ??= this.seal().then(() => {
      const report = this.report({ rows: this.rows, failed: this.failed, whole });
      if (this.isPastLimit) throw pastLimit(setAsideCount(this.failed), this.letters.limit, report.example, report);
      this.scope.attempt.updates.report(report);
    });
    return this.closing;
  }

  private async seal(): Promise<void> {
    if (this.hashes.length === 0) return;
    const { blocks, host } = this.scope.attempt;
    const [bytes, hashes] = [this.writer.finish(), Float64Array.from(this.hashes)];
    const size = bytes.length;
    this.hashes = [];
    const block = host.consult && (await blocks.put(size, 'execution', (target) => target.set(bytes)));
    this.parcels.push({ content: block ?? bytes, size, hashes });
    if (block === undefined) this.carried += size;
    if (this.carried <= MAX_CARRIED_BYTES) return;
    const message = `On Spark, one task can set aside at most ${formatBytes(MAX_CARRIED_BYTES)} of rows. Use more partitions.`;
    throw new MillraceError('LIMIT_EXCEEDED', message);
  }

  private report(end: LetterReport['end']): LetterReport {
    const { computing, latest, parcels } = this;
    const { id, label, site } = this.policy;
    const { partition, kept } = this.scope;
    const place = latest?.file === undefined ? label : `${latest.file}, line ${latest.line}`;
    const example = latest && `${place}: ${errorText(latest.error)}`;
    this.parcels = [];
    return { to: this.letters.id, policy: { id, label, site }, partition, computing, kept, parcels, example, end };
  }
}

/** Of 53 bits, since with 32 two rows of one partition would now and then be taken for each other. */
function hashOf(bytes: Uint8Array): number {
  let [low, high] = [0x811c9dc5, 0x2545f491];
  for (const byte of bytes) {
    low = Math.imul(low ^ byte, 0x01000193);
    high = Math.imul(high ^ byte, 0x9e3779b1);
    high ^= high >>> 15;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
