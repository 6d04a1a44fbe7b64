import type { ByteSink, FileRef } from './bytes.js';

/** Says where a save keeps its unpublished files, as plain data, so that every worker can add to them. */
export type StagingAddress = string;

/** A new file in a staging area. */
export interface StagedFile extends ByteSink {
  /** Ends the file. */
  close(): Promise<void>;
  /** Gives the file up and frees its space. Never fails. */
  abort(): Promise<void>;
}

/** `id` is made of letters, digits and `-`, and is used once. */
export type OpenStaged = (address: StagingAddress, id: string) => Promise<StagedFile>;

/** Where the files of one save wait, unseen by readers, until all of them are complete. */
export interface Staging {
  readonly address: StagingAddress;
  /** A chunk is valid only until the next is asked for. */
  read(id: string): AsyncIterable<Uint8Array>;
  /** Makes these files, and no others, appear at the target at once. A single file's name is not used. */
  publish(files: readonly { readonly id: string; readonly name: string }[]): Promise<void>;
  /** Removes whatever was not published. */
  discard(): Promise<void>;
}

export interface Destination {
  readonly target: string | URL;
  readonly format: string;
  readonly overwrite: boolean;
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
