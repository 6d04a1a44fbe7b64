// What a streaming query needs of a disk, a bucket or a browser's storage.

import type { BlockStore } from '../storage/block-store.js';
import type { SegmentsAddress } from '../storage/segment-store.js';
import type { FileRef, PartitionColumn } from './bytes.js';
import type { FinishedFile, Outputs, StagingAddress } from './outputs.js';

/** The entries of a checkpoint. They have no extensions, so that no glob for data takes them. */
export const MARKER = 'millrace-checkpoint';
export const RECORD = 'millrace-commit';
export const SEGMENTS = 'segments';

export interface CheckpointFiles {
  readonly marker: Uint8Array | undefined;
  readonly record: Uint8Array | undefined;
}

/** Where one checkpoint is kept. Of all who `write` after reading the same record, at most one succeeds. */
export interface CheckpointPlace extends Pick<BlockStore, 'delete'> {
  readonly segments: SegmentsAddress;
  read(): Promise<CheckpointFiles>;
  /** Some of the names at its top, but for writers' claims. Empty only if there is none. */
  entries(): Promise<string[]>;
  /** Sizes by key. */
  listSegments(): Promise<Map<string, number>>;
  /** False if another writer is known to be alive. One of which that cannot be known loses the right to `write`. */
  claim(): Promise<boolean>;
  /**
   * Replaces the record, once the `fresh` segments are durable and `ready` has resolved, and makes that durable.
   * False if another writer has taken over. After that or a failure, the record may have been replaced or not.
   */
  write(record: Uint8Array<ArrayBuffer>, fresh: readonly string[], ready?: Promise<unknown>): Promise<boolean>;
  /** Writes the marker, which never changes. */
  mark(marker: Uint8Array<ArrayBuffer>): Promise<void>;
  release(): Promise<void>;
}

/** One run of a query. Each start with a checkpoint has the same `id` and a higher `run`. Without one, `run` is 0. */
export interface SinkOwner {
  readonly id: string;
  readonly run: number;
}

/** Adds files to a target, batch after batch, at a cost that does not depend on what it has. Names end with their owner. */
export interface Appender {
  readonly address: StagingAddress;
  /** As `Staging.present`. */
  present?(): Promise<readonly FileRef[]>;
  /** Does what could fail for these names, and gives the files as they will be published. */
  prepare(files: readonly FinishedFile[], columns: readonly PartitionColumn[]): Promise<readonly FinishedFile[]>;
  /** Makes these staged files durable, and all that has been published. */
  sync(files: readonly FinishedFile[]): Promise<void>;
  /** May be repeated. `run` staged them. Gives the names of those that seem to be lost. */
  publish(files: readonly FinishedFile[], run: number): Promise<string[]>;
  /** Removes all that this run and earlier ones have staged. With `isLast`, nothing more will be. */
  sweep(isLast: boolean): Promise<void>;
}

/** A file of a watched directory, as it is now. */
export interface Sighting {
  readonly file: FileRef;
  /** Changes with its content. */
  readonly version: string;
  /** When it was last written to. Undefined if it is known to be complete. */
  readonly written: number | undefined;
}

export interface WatchedDirectory {
  /** The least time between two listings. */
  readonly pollMs: number;
  /** The paths of the visible files below it, with `/` between their parts. None if it does not exist. */
  names(mayEnter: (directory: string) => boolean): Promise<string[]>;
  /** Only where a directory can be empty. */
  isMissing?(): Promise<boolean>;
  /** Undefined for those that are gone. */
  look(names: readonly string[]): Promise<(Sighting | undefined)[]>;
}

export interface LastingPlaces {
  /** The one spelling of a location, with a slash at its end. Undefined where none can lie inside another. */
  locate(location: string | URL): string | undefined;
  checkpoint(location: string | URL): CheckpointPlace;
  append(target: string | URL, format: string, owner: SinkOwner): Promise<Appender>;
  watch(directory: string | URL): WatchedDirectory;
}

/** What both platforms' `outputs()` give. */
export interface LastingOutputs extends Outputs {
  lasting(): Promise<LastingPlaces>;
}
