/** One input file as plain data, which any worker can open. */
export interface FileRef {
  /** The path, URL or file name that messages show. */
  readonly name: string;
  /** Undefined only where a server does not say. */
  readonly size: number | undefined;
  /** False where the file can only be streamed from its start. */
  readonly seekable: boolean;
  /** Whatever the platform needs to open it. */
  readonly location: unknown;
  /**
   * The directories between the root of its listing and the file, outermost first, spelt as they are stored. The root is
   * the directory that was named, or what a glob has before the first segment with a wildcard.
   */
  readonly directories?: readonly string[];
  /** What the `_SUCCESS` of the save that it belongs to says of its directories. */
  readonly declared?: readonly PartitionColumn[];
  /** A warning about its directory, for the job that lists it. */
  readonly doubt?: string;
}

/** A column whose values are in the names of directories, such as `year=2024`. */
export interface PartitionColumn {
  readonly name: string;
  /** 'null' while it has had no other value. */
  readonly type: 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'null';
}

export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** An open file. A format does all its reading through this. */
export interface ByteSource {
  /**
   * Exactly bytes `start` up to `end`, fewer only at the end of the file. The caller owns the result. A source may fill
   * `into`, which has room for the range, and give that part of it.
   */
  read(start: number, end: number, into?: Uint8Array): Promise<Uint8Array>;
  /** Chunks from `start` to the end of the file, read lazily. A chunk is valid only until the next is asked for. */
  stream(start: number): AsyncIterable<Uint8Array>;
  /**
   * Says what will be `read`, so that a distant source can fetch up to `memory` bytes ahead. Groups are read one after
   * another, and the ranges of a group side by side.
   */
  expect?(groups: readonly (readonly ByteRange[])[], memory: number): void;
  close(): Promise<void>;
}

/** Takes the bytes of one output file. They may be reused once the promise settles. */
export interface ByteSink {
  write(bytes: Uint8Array): Promise<void>;
}
