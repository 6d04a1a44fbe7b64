import type { Socket } from 'node:net';
import { type ErrorCode, MillraceError } from '../errors.js';
import type { CacheUsage } from '../scheduler/backend.js';
import { sparkFailure } from './failures.js';
import { type Frame, frameParser, packFrame } from './frames.js';
import type { BlockHeader, Output } from './protocol.js';
import type { DriverAddress } from './s3-relay.js';
import type { Submission } from './submit.js';

interface JobGroup {
  readonly group: string;
  readonly label: string;
}

export interface HadoopSplit {
  readonly file: string;
  readonly start: number;
  readonly bytes: number;
  /** Its file's first bytes, in hex, unless Spark unpacks it. */
  readonly magic?: string;
}

/** The methods of `Requests` in millrace_driver.py. */
interface Requests {
  start(args: { conf: object; runtime: { commands: readonly string[]; script: string; memory: number } }): null;
  address(args: object): DriverAddress;
  ship(args: { file: string }): null;
  load(args: { name: string }): null;
  unload(args: { name: string }): null;
  /** `reads` has the `[rdd, partition]` pairs of each task, and the body has a length-prefixed record for each. */
  define(args: {
    rdd: number;
    label: string;
    payloads: string[];
    parents: number[];
    reads: number[][][];
    output: Output;
  }): null;
  cut(args: { rdd: number }): null;
  release(args: { rdd: number; unpersist: boolean }): null;
  lines(args: { rdd: number; urls: readonly string[]; partitions: number }): HadoopSplit[];
  collect(args: JobGroup & { rdd: number }): null;
  shuffle(args: JobGroup & { rdd: number }): null;
  claim(args: { target: string; url: string; overwrite: boolean; singleFile: boolean }): null;
  write(args: JobGroup & { rdd: number | null; target: string }): null;
  publish(args: { target: string }): null;
  discard(args: { target: string }): null;
  cancel(args: { group: string }): null;
  storage(args: { ids: number[] }): (CacheUsage | null)[];
}

interface Reply {
  readonly type: 'reply';
  readonly id: number;
  readonly value?: unknown;
  readonly error?: { readonly code?: ErrorCode; readonly message: string; readonly fatal?: boolean };
}

export type BridgeEvent = Frame<Extract<BlockHeader, { type: 'rows' }> | { readonly type: 'report' }>;
type Arguments<Method extends keyof Requests> = Parameters<Requests[Method]>[0];

/** The connection to the Python side. It keeps Node alive only while an answer is awaited. */
export class Bridge {
  lost: MillraceError | undefined;
  private readonly pending = new Map<number, { resolve(value: unknown): void; reject(error: unknown): void }>();
  private nextId = 0;

  constructor(
    private readonly socket: Socket,
    private readonly submission: Submission,
    onEvent: (event: BridgeEvent) => void,
  ) {
    const parse = frameParser<Reply | BridgeEvent['header']>();
    socket.on('data', (chunk: Buffer) => {
      for (const { header, body } of parse(chunk)) {
        if (header.type === 'reply') this.settle(header);
        else onEvent({ header, body });
      }
    });
    socket.on('close', () => void submission.stop()).resume();
    void submission.ended.then((error) => this.close(error));
  }

  call<Method extends keyof Requests>(method: Method, args: Arguments<Method>, body: readonly Uint8Array[] = []) {
    return new Promise<ReturnType<Requests[Method]>>((resolve, reject) => {
      if (this.lost) throw this.lost;
      const id = this.nextId++;
      this.socket.ref().write(packFrame({ id, method, arguments: args }, ...body));
      this.pending.set(id, { resolve, reject });
    });
  }

  /** For a request whose failure would show in a later one, or harms nothing. */
  tell<Method extends keyof Requests>(method: Method, args: Arguments<Method>): void {
    this.call(method, args).catch(() => {});
  }

  close(reason: MillraceError): void {
    this.lost ??= reason;
    this.socket.destroy();
    for (const { reject } of this.pending.values()) reject(this.lost);
    this.pending.clear();
  }

  private settle({ id, value, error }: Reply): void {
    const failure = (log: string) => sparkFailure(this.submission.redacted(log));
    if (error?.fatal) this.close(failure(error.message));
    const call = this.pending.get(id);
    this.pending.delete(id);
    if (this.pending.size === 0) this.socket.unref();
    if (!error) call?.resolve(value);
    else call?.reject(error.code ? new MillraceError(error.code, error.message) : failure(error.message));
  }
}
