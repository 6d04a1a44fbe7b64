import { MillraceError } from '../../errors.js';
import { concat } from '../concat.js';
import { Exchange } from '../http/request.js';
import { TRANSIENT, waitToRetry } from '../http/retries.js';
import { isRegion, requestUrl, type S3Address } from './address.js';
import {
  blamesCredentials,
  type Objection,
  type Purpose,
  refusal,
  s3Failure,
  storeSaid,
  unreachable,
} from './failures.js';
import type { AskAccess, S3Access } from './options.js';
import { signedHeaders } from './signing.js';
import type { HttpRequest, MakeTransfer, ReplyHead, Transfer } from './transfer.js';
import { field, rootOf } from './xml.js';

export interface S3Request extends S3Address, Partial<HttpRequest> {
  readonly purpose: Purpose;
  /** Set if the request goes to the bucket itself, and `key` is only for messages. */
  readonly ofBucket?: boolean;
  readonly query?: Readonly<Record<string, string | undefined>>;
  /** The outermost element of the answer, if it is XML. Such an answer can be an error in spite of its 200. */
  readonly answer?: string;
}

export interface Answer extends ReplyHead {
  readonly bytes: Uint8Array;
  /** Empty unless the request names an `answer`. */
  readonly xml: string;
}

/** Errors that pass, whatever their status. The last three mean that a body was damaged on its way. */
const PASSING = [
  ...['InternalError', 'SlowDown', 'ServiceUnavailable', 'RequestTimeout'],
  ...['OperationAborted', 'ConditionalRequestConflict'],
  ...['IncompleteBody', 'BadDigest', 'XAmzContentSHA256Mismatch'],
];
/** How often one request follows a bucket to its region, or takes new credentials. */
const MAX_CORRECTIONS = 3;

/** Pages have only `fetch`. It must not follow a redirect, which would take the session token elsewhere. */
const fetching: MakeTransfer = () => {
  const exchange = new Exchange();
  return {
    open: (url, request) => exchange.open(url, { ...request, redirect: 'manual' }),
    next: () => exchange.next(),
    end: () => exchange.end(),
  };
};

/** One thread's way to a context's store: it addresses and signs requests, and judges their answers. */
export class S3Connection {
  private held: { readonly access: S3Access; readonly until: number } | undefined;
  private asking: Promise<S3Access> | undefined;
  /** Where buckets have turned out to be. */
  private readonly regions = new Map<string, string>();

  constructor(
    private readonly ask: AskAccess,
    private readonly makeTransfer: MakeTransfer = fetching,
  ) {}

  /** Sends a request until it gets a lasting answer, and reads all of that. */
  async call(request: S3Request): Promise<Answer> {
    for (let failures = 1; ; failures++) {
      const transfers = new Set<Transfer>();
      try {
        const { head, transfer, bytes = await bodyOf(transfer) } = await this.open(request, transfers);
        const xml = request.answer ? new TextDecoder().decode(bytes) : '';
        if (request.answer) checkRoot(request, xml);
        return { status: head.status, headers: head.headers, bytes, xml };
      } catch (error) {
        await this.pause(request, error, failures);
      } finally {
        for (const transfer of transfers) transfer.end();
      }
    }
  }

  /** Waits before the next try, or throws if `error` is final or the store has had its time. */
  async pause(request: S3Request, error: unknown, failures: number): Promise<void> {
    if (error instanceof MillraceError) throw error;
    if (!(await waitToRetry(error, failures))) throw unreachable(request.purpose, request, error, failures);
  }

  /**
   * One try, as far as the head of a successful answer, or all of one that is XML. It throws a MillraceError if trying
   * again would not help. The caller ends the `transfers`.
   */
  async open(
    request: S3Request,
    transfers: Set<Transfer>,
  ): Promise<{ head: ReplyHead; transfer: Transfer; bytes?: Uint8Array }> {
    const { purpose, bucket, method = 'GET', headers = {}, body } = request;
    for (let corrections = 0; ; corrections++) {
      const given = await this.access();
      const access = { ...given, region: this.regions.get(bucket) ?? given.region };
      const url = requestUrl(access, request.ofBucket ? { bucket, key: '' } : request, request.query);
      const signed = await signedHeaders(url, { method, headers, body }, access);
      const transfer = this.makeTransfer();
      transfers.add(transfer);
      const head = await transfer.open(url, { method, headers: signed, body });
      const succeeded = head.status >= 200 && head.status < 300;
      if (succeeded && !request.answer) return { head, transfer };
      const bytes = await bodyOf(transfer);
      if (succeeded && rootOf(new TextDecoder().decode(bytes.subarray(0, 1 << 16))).name !== 'Error') {
        return { head, transfer, bytes };
      }
      const objection = objectionIn(head, new TextDecoder().decode(bytes));
      const { status, code = '' } = objection;
      if (TRANSIENT.includes(status) || PASSING.includes(code)) {
        const answer = `the store answered ${`${status} ${code}`.trim()}.${storeSaid(objection, access)}`;
        throw Object.assign(new Error(answer), { retryAfter: head.headers.get('retry-after') });
      }
      if (corrections < MAX_CORRECTIONS && (await this.correct(bucket, objection, access))) continue;
      throw refusal(purpose, request, objection, access);
    }
  }

  /** Whether something has changed that gives the request a new chance. */
  private async correct(bucket: string, objection: Objection, used: S3Access): Promise<boolean> {
    const { region } = objection;
    if (region && region !== used.region) {
      if (!used.regionGiven) this.regions.set(bucket, region);
      return !used.regionGiven;
    }
    if (!blamesCredentials(objection)) return false;
    return (await this.access(used.generation)).generation !== used.generation;
  }

  private async access(refused?: number): Promise<S3Access> {
    const { held } = this;
    if (held && Date.now() < held.until && held.access.generation !== refused) return held.access;
    this.asking ??= this.ask(refused).finally(() => {
      this.asking = undefined;
    });
    const access = await this.asking;
    this.held = { access, until: Date.now() + access.keepFor };
    return access;
  }
}

export async function bodyOf(transfer: Transfer): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for (let chunk = await transfer.next(); chunk; chunk = await transfer.next()) chunks.push(chunk);
  return concat(chunks);
}

function objectionIn({ status, headers }: ReplyHead, xml: string): Objection {
  const region = headers.get('x-amz-bucket-region') ?? field(xml, 'Region');
  // The header also comes with refusals that have nothing to do with the region.
  const misdirected = status < 401 && region && isRegion(region);
  return { status, code: field(xml, 'Code'), message: field(xml, 'Message'), region: misdirected ? region : undefined };
}

function checkRoot(request: S3Request, xml: string): void {
  const { name, whole } = rootOf(xml);
  if (name === request.answer && whole) return;
  if (name === request.answer || /^\s*(<\?[^>]*>?\s*)?(<\w*)?$/.test(xml)) throw new Error('the answer was cut short');
  const remedy =
    "Is s3.endpoint the address of the store's API, with no bucket in it, and not that of its web console?";
  throw s3Failure(request.purpose, request, `the answer is not one that S3 gives. ${remedy}`);
}
