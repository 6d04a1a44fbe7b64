export interface BadRow {
  readonly text: string;
  readonly file: string;
  readonly line: number;
  readonly problem: string;
}

interface Sink {
  add(row: BadRow): void;
  relieve(): Promise<void> | undefined;
}

/** `offset` bytes of UTF-8 after a file's byte `start`. */
interface Place {
  readonly start: number;
  readonly offset: number;
}

/** As much of a text format's window as this needs. */
export interface Window {
  readonly bytes: Uint8Array;
  readonly file: {
    readonly name: string;
    decode(bytes: Uint8Array): string;
    lineAt(place: Place, from?: number): Promise<number>;
  };
  beforeDrop: ((used: number) => void) | undefined;
  place(offset: number): Place;
}

/** By file: a byte up to which a worker has counted lines already, and how many it found. */
export type LineCounts = Map<string, { readonly byte: number; readonly lines: number }>;

const LF = 10;
const CR = 13;

/** Gives bad rows to dead letters, each with its text and line. It counts the lines that pass through a window. */
export class BadLines {
  readonly #window: Window;
  readonly #sink: Sink;
  readonly #known: LineCounts;
  readonly #start: Place;
  /** Their lines count from `#start`. */
  readonly #pending: { text: string; line: number; problem: string }[] = [];
  #firstLine: number | undefined;
  #lines = 0;
  /** How much of the window is counted, and the last byte of that. */
  #counted = 0;
  #previous = 0;

  constructor(window: Window, sink: Sink, known: LineCounts) {
    this.#window = window;
    this.#sink = sink;
    this.#known = known;
    this.#start = window.place(0);
    window.beforeDrop = (used) => {
      this.#countTo(used);
      this.#counted -= used;
    };
  }

  /** For the row between these offsets of the window. */
  add(start: number, end: number, problem: string): void {
    const { bytes, file } = this.#window;
    this.#countTo(start);
    const text = file.decode(bytes.subarray(start, end)).replace(/\r?\n$|\r$/, '');
    this.#pending.push({ text, line: this.#lines, problem });
  }

  async flush(): Promise<void> {
    if (this.#pending.length === 0) return;
    this.#firstLine ??= await this.#findFirstLine();
    for (const { text, line, problem } of this.#pending.splice(0)) {
      this.#sink.add({ text, problem, file: this.#window.file.name, line: this.#firstLine + line });
      const relieving = this.#sink.relieve();
      if (relieving) await relieving;
    }
  }

  #countTo(end: number): void {
    if (end <= this.#counted) return;
    const { bytes } = this.#window;
    let lines = this.#lines;
    for (let at = this.#counted; at < end; at++) {
      const byte = bytes[at];
      if (byte > CR) continue;
      if (byte === CR || (byte === LF && (at > this.#counted ? bytes[at - 1] : this.#previous) !== CR)) lines++;
    }
    [this.#lines, this.#counted, this.#previous] = [lines, end, bytes[end - 1]];
  }

  /** It reads the file up to the split, but only from where this worker last did. */
  async #findFirstLine(): Promise<number> {
    const { file } = this.#window;
    const { start, offset } = this.#start;
    if (start === 0) return offset === 0 ? 1 : file.lineAt(this.#start);
    const last = this.#known.get(file.name);
    const { byte, lines } = last && last.byte <= start ? last : { byte: 0, lines: 0 };
    const before = lines + (await file.lineAt({ start, offset: 0 }, byte)) - 1;
    this.#known.set(file.name, { byte: start, lines: before });
    return before + (offset === 0 ? 1 : await file.lineAt(this.#start, start));
  }
}
