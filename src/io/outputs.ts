import type { ByteSink, FileRef, PartitionColumn } from './bytes.js';

/** Says where a save keeps its unpublished files, as plain data, so that every worker can add to them. */
export type StagingAddress = string;

/** A new file in a staging area. */
export interface StagedFile extends ByteSink {
  /** Ends the file. It may give a receipt: plain data that `publish` needs, such as the id of an upload. */
  close(): Promise<unknown>;
  /** Gives the file up and frees its space. Never fails. */
  abort(): Promise<void>;
}

/**
 * `id` is made of letters, digits and `-`, and is used once. `name` is the one that `publish` will be given for the
 * file, so a store that cannot rename can write it in place. Two attempts at a task use the same names. A file with no
 * name is never published, and only such a file is `read`.
 */
export type OpenStaged = (address: StagingAddress, id: string, name?: string) => Promise<StagedFile>;

/** A staged file that is complete, as plain data. */
export interface FinishedFile {
  readonly id: string;
  /**
   * Its path below the target, such as `year=2024/part-00003.csv`, or '' for a single file, which is the target itself.
   * No segment is empty, `.` or `..`.
   */
  readonly name: string;
  readonly bytes: number;
  readonly receipt?: unknown;
}

/** Where the files of one save wait, unseen by readers, until all of them are complete. */
export interface Staging {
  readonly address: StagingAddress;
  /** Goes into the name of every part. Without it, only the modes that keep old files have an id there. */
  readonly saveId?: string;
  /** The files that the target has. Without it, the target is listed as a source is. */
  present?(): Promise<readonly FileRef[]>;
  /** A chunk is valid only until the next is asked for. */
  read(id: string): AsyncIterable<Uint8Array>;
  /**
   * Makes these files, and no others, appear at the target at once, as the destination's mode says. There may be none.
   * `columns` replace those in `_SUCCESS`, from where a listing gives them back as each file's `declared`.
   */
  publish(files: readonly FinishedFile[], columns?: readonly PartitionColumn[]): Promise<void>;
  /** Removes whatever was not published. */
  discard(): Promise<void>;
}

/**
 * What becomes of the data that a target has. 'fail' refuses it and 'overwrite' replaces all of it. 'partitions'
 * replaces the files of each directory that gets a new one, and 'append' replaces none. A single file has one of the
 * first two.
 */
export type SaveMode = 'fail' | 'overwrite' | 'partitions' | 'append';

export interface Destination {
  readonly target: string | URL;
  readonly format: string;
  readonly mode: SaveMode;
  readonly singleFile: boolean;
}

/** An object file that a browser keeps. */
export interface SavedFile {
  readonly name: string;
  readonly bytes: number;
  readonly savedAt: Date;
}

/** The places that one platform can save to. */
export interface Outputs {
  /** Refuses a target that may not be written before any work is done. `publish` checks again. */
  stage(destination: Destination): Promise<Staging>;
  /** A staging area with no target, for the fragments of a stream. */
  scratch(tempDir?: string): Promise<Omit<Staging, 'publish'>>;
  readonly open: OpenStaged;
  /** Only where saves go to a store, and not to paths that the user can list and delete. */
  readonly catalog?: {
    list(): Promise<SavedFile[]>;
    find(name: string): Promise<FileRef[] | undefined>;
    /** False if there was no such file. */
    delete(name: string): Promise<boolean>;
  };
}
