import type { ByteSource, FileRef } from './bytes.js';

/** A path, directory, glob, URL, `File` or `Blob`, or an array of them. */
export type FileSource = string | URL | Blob | readonly (string | URL | Blob)[];

export interface HttpOptions {
  /** Sent with every request for a URL. */
  readonly headers?: Readonly<Record<string, string>>;
}

/** The files of one platform. */
export interface Files {
  /** On the driver: the files that `source` names, in a stable order. No match is an error. */
  list(source: FileSource, options: HttpOptions): Promise<FileRef[]>;
  open(file: FileRef): Promise<ByteSource>;
}
