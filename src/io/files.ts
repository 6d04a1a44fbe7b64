import type { ByteSource, FileRef } from './bytes.js';

/** A path, directory, glob, URL, `File` or `Blob`, or an array of them. */
export type FileSource = string | URL | Blob | readonly (string | URL | Blob)[];

/** Bytes or text that come once: `process.stdin`, a Node `Readable`, a `ReadableStream`, a `Response` or an async iterable. */
export type StreamSource =
  | AsyncIterable<string | ArrayBufferView | ArrayBuffer>
  | ReadableStream<string | ArrayBufferView | ArrayBuffer>
  | Response;

/** What `textFile`, `csv` and `json` read. */
export type TextSource = FileSource | StreamSource;

export interface HttpOptions {
  /** Sent with every request for a URL. */
  readonly headers?: Readonly<Record<string, string>>;
}

/** The files of one platform. */
export interface Files {
  /** On the driver: the files that `source` names, in a stable order. No match is an error. */
  list(source: FileSource, options: HttpOptions): Promise<FileRef[]>;
  open(file: FileRef): Promise<ByteSource>;
  /** Loads what gives a stream of standard input a quicker stand-in, if it can have one. */
  quickInput?(): Promise<(source: object) => object | undefined>;
}
