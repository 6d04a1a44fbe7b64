export interface HttpRequest {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Uint8Array<ArrayBuffer>;
}

export interface ReplyHead {
  readonly status: number;
  readonly headers: { get(name: string): string | null };
}

/** One request and its answer. It follows no redirect, and fails if the server goes silent or the body is cut. */
export interface Transfer {
  open(url: string, request: HttpRequest): Promise<ReplyHead>;
  /** The next bytes of the body, which the caller may keep. Undefined at its end. */
  next(): Promise<Uint8Array | undefined>;
  end(): void;
}

export type MakeTransfer = () => Transfer;
