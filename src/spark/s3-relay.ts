// Spark has no way to tell a running task anything. So where a function renews the credentials for S3, executors ask the
// driver for them over a port of its own. Both directions are sealed with a key that travels with the tasks.

import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { type ErrorCode, MillraceError } from '../errors.js';
import { waitToRetry } from '../io/http/retries.js';
import type { AskAccess, S3Access } from '../io/s3/options.js';
import { reasonOf } from '../storage/store-failure.js';

/** Spark's `spark.driver.host` and `spark.driver.bindAddress`, and our `spark.millrace.credentialsPort` or 0. */
export interface DriverAddress {
  readonly host: string;
  readonly bind: string;
  readonly port: number;
}

interface Relay {
  readonly host: string;
  readonly port: number;
  readonly key: Uint8Array;
}

/** What executors are given: credentials that never change, or where to ask. */
export type S3Grant = { readonly access: S3Access } | { readonly relay: Relay };

type Reply = { readonly access: S3Access } | { readonly code: ErrorCode; readonly message: string };

const NONCE = 12;
const TAG = 16;
const MAX_MESSAGE = 1 << 16;
const SILENCE_MS = 30_000;

/** On the driver. The port does not keep the process alive. */
export async function startRelay(ask: AskAccess, { host, bind, port }: DriverAddress) {
  const key = new Uint8Array(randomBytes(32));
  const answer = async (socket: Socket): Promise<void> => {
    const request = await receive(socket);
    const { refused } = unseal(key, request, new Uint8Array(0)) as { refused?: number };
    const reply: Reply = await ask(refused).then(
      // JSON has no infinity.
      (access) => ({ access: { ...access, keepFor: Math.min(access.keepFor, Number.MAX_SAFE_INTEGER) } }),
      ({ code, message }: MillraceError) => ({ code, message }),
    );
    socket.end(seal(key, reply, request));
  };
  const server = createServer({ allowHalfOpen: true }, (socket) =>
    answer(socket.unref()).catch(() => socket.destroy()),
  );
  try {
    await once(server.listen(port, bind).unref(), 'listening');
  } catch (cause) {
    const message = `Cannot open the port at which executors get their S3 credentials: ${reasonOf(cause)}`;
    throw new MillraceError('BACKEND_FAILED', message, { cause });
  }
  const grant: S3Grant = { relay: { host, port: (server.address() as AddressInfo).port, key } };
  return { grant, close: () => void server.close() };
}

/** On an executor. */
export async function accessBy(grant: S3Grant, refused: number | undefined): Promise<S3Access> {
  if ('access' in grant) return grant.access;
  const { host, port, key } = grant.relay;
  for (let failures = 1; ; failures++) {
    try {
      const request = seal(key, { refused }, new Uint8Array(0));
      const reply = unseal(key, await receive(connect(port, host).end(request)), request) as Reply;
      if ('access' in reply) return reply.access;
      throw new MillraceError(reply.code, reply.message);
    } catch (cause) {
      if (cause instanceof MillraceError) throw cause;
      if (await waitToRetry(cause, failures)) continue;
      const remedy =
        "Set spark.millrace.credentialsPort in Spark's conf to a port of the driver that executors can reach.";
      const message = `An executor cannot get S3 credentials from ${host}:${port}: ${reasonOf(cause)}. ${remedy}`;
      throw new MillraceError('BACKEND_FAILED', message, { cause });
    }
  }
}

/** All that the other side sends before it ends its half. */
function receive(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    socket.setTimeout(SILENCE_MS, () => socket.destroy(new Error('there was no answer')));
    socket.on('error', reject).on('end', () => resolve(bytes));
    socket.on('data', (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MAX_MESSAGE) socket.destroy(new Error('the message is too long'));
    });
  });
}

/** A reply is bound to its `request`, so that an old one cannot stand in for it. */
function seal(key: Uint8Array, value: object, request: Uint8Array): Buffer {
  const nonce = randomBytes(NONCE);
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(request);
  return Buffer.concat([nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()]);
}

function unseal(key: Uint8Array, sealed: Buffer, request: Uint8Array): unknown {
  const cipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, NONCE), { authTagLength: TAG });
  cipher.setAAD(request).setAuthTag(sealed.subarray(-TAG));
  return JSON.parse(Buffer.concat([cipher.update(sealed.subarray(NONCE, -TAG)), cipher.final()]).toString());
}
