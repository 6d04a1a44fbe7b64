import { join } from 'node:path';
import { inspect } from 'node:util';
import { createContext, type S3Options } from 'millrace';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { rejection, withContext } from '../support/contexts.js';
import { linkedProject, node, suiteDirectory, writeFiles } from '../support/processes.js';
import { type Faults, proxied, type Seen, s3Error, startProxy } from './proxy.js';
import { KEYS, type Seaweed } from './seaweed.mjs';

const keyOf = ({ headers }: Seen) => /Credential=(\w+)/.exec(headers.authorization)[1];

export function accessTests(server: Seaweed): void {
  const directory = suiteDirectory();
  const project = linkedProject();
  const SOURCE = 's3://data/access/';
  beforeAll(async () => {
    for (const name of ['a', 'b', 'c']) await server.put('data', `access/${name}.txt`, name);
  });

  async function failure(s3: S3Options, faults?: Faults, source = SOURCE): Promise<string> {
    const { ctx } = await proxied(server, faults, { s3 });
    const error = await rejection(ctx.textFile(source).count());
    expect(inspect([error, ctx], { depth: 12 })).not.toMatch(/made-up|MADEUP/);
    return `${error.code}: ${error.message}`;
  }

  test('each cause of a refusal is told from the others', async () => {
    const answering = (reply) => () => ({ reply });
    const credentials = (changed: object) => ({ credentials: { ...KEYS.main, ...changed } });
    expect(await failure(credentials({ accessKeyId: 'MADEUPNOBODY' }))).toMatch(/does not know the access key id/);
    expect(await failure(credentials({ secretAccessKey: 'made-up' }))).toMatch(/^READ_FAILED: .*the secret access key/);
    expect(await failure({}, undefined, 's3://absent/a.txt')).toMatch(/^NO_INPUT: .*no bucket named 'absent'/);
    expect(await failure({}, undefined, 's3://data/access/a')).toMatch(/^NO_INPUT: .*no object or directory/);
    expect(await failure({ credentials: 'anonymous' })).toMatch(/does not let anonymous users read/);
    expect(await failure({}, answering(s3Error(400, 'ExpiredToken')))).toMatch(/have expired.*a function/);
    const moved = { ...s3Error(301, 'PermanentRedirect'), headers: { 'x-amz-bucket-region': 'eu-north-1' } };
    expect(await failure({}, answering(moved))).toContain("Pass { s3: { region: 'eu-north-1' } }");
    const page = { status: 200, headers: {}, body: '<!doctype html><html>Sign in</html>' };
    expect(await failure({}, answering(page))).toContain('web console');
    const echo = s3Error(400, 'InvalidArgument', '<Message>Bad token made-up-token</Message>');
    expect(await failure(credentials({ sessionToken: 'made-up-token' }), answering(echo))).toContain('Bad token …');
  });

  test('a clock that is an hour out is named', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 3_600_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    expect(await failure({})).toMatch(/this machine's clock/);
  });

  test('bad settings are refused without being quoted', async () => {
    for (const credentials of [
      'MADEUP:made-up',
      { accessKeyId: 'MADEUP' },
      { ...KEYS.main, sessionToken: 'made-up\nx' },
    ]) {
      expect(await failure({ credentials } as never)).toMatch(/^INVALID_ARGUMENT: .*no usable/);
    }
    expect(await failure({ credentials: () => Promise.reject(new Error('no role')) })).toMatch(/threw: no role/);
    expect(await failure({}, undefined, 's3://MADEUP:made-up@data/a')).toMatch(/cannot hold credentials/);
    expect(() => createContext({ s3: { ...server.s3, accessKeyId: 'x' } as never })).toThrow("no option 'accessKeyId'");
  });

  test('a bucket in another region is followed, unless the program named one', async () => {
    const wrong = s3Error(400, 'AuthorizationHeaderMalformed', '<Region>eu-north-1</Region>');
    const faults: Faults = ({ headers }) => !headers.authorization.includes('/eu-north-1/') && { reply: wrong };
    const { ctx } = await proxied(server, faults, { workers: 1, s3: { region: undefined } });
    expect(await ctx.textFile(SOURCE).collect()).toEqual(['a', 'b', 'c']);
  });

  test('credentials that are about to expire are renewed in the middle of a task', async () => {
    let keys = KEYS.main;
    const credentials = async () => ({ ...keys, expiration: new Date(Date.now() + 2000) });
    const faults: Faults = ({ key }) => {
      if (!key.endsWith('b.txt') || keys === KEYS.second) return undefined;
      keys = KEYS.second;
      return { delay: 1100, cut: 'before' };
    };
    const { ctx, proxy } = await proxied(server, faults, { workers: 1, s3: { credentials } });
    expect(await ctx.textFile(SOURCE, 1).collect()).toEqual(['a', 'b', 'c']);
    expect([proxy.log[0], proxy.log.at(-1)].map(keyOf)).toEqual([KEYS.main.accessKeyId, KEYS.second.accessKeyId]);
  });

  test('credentials that expire unannounced are renewed once for all workers', async () => {
    const credentials = vi.fn().mockResolvedValueOnce(KEYS.main).mockResolvedValue(KEYS.second);
    const faults: Faults = (seen) =>
      seen.step === 'part' && keyOf(seen) === KEYS.main.accessKeyId && { reply: s3Error(400, 'ExpiredToken') };
    const { ctx } = await proxied(server, faults, { workers: 2, s3: { credentials } });
    expect(await ctx.range(0, 100, { partitions: 4 }).saveAsTextFile('s3://data/renewed')).toMatchObject({ rows: 100 });
    expect(credentials).toHaveBeenCalledTimes(2);
    expect(inspect([await ctx.textFile('s3://data/renewed').explain(), ctx.jobs], { depth: 12 })).not.toMatch(
      /made-up/,
    );
  });

  test('with no option, the variables and then the shared files are used', async () => {
    const proxy = await startProxy(server.endpoint);
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('AWS_ENDPOINT_URL_S3', proxy.endpoint);
    const read = () => withContext({ workers: 0 }, (ctx) => ctx.textFile(SOURCE).count());
    expect([await read(), keyOf(proxy.log.at(-1))]).toEqual([3, KEYS.main.accessKeyId]);

    vi.stubEnv('AWS_ACCESS_KEY_ID', '');
    proxy.log.length = 0;
    expect((await rejection(read())).message).toMatch(/no credentials for S3.*'anonymous'/);
    expect(proxy.log).toEqual([]);

    const { accessKeyId, secretAccessKey } = KEYS.second;
    writeFiles(directory, {
      keys: `[work]\naws_access_key_id=${accessKeyId}\naws_secret_access_key=${secretAccessKey}`,
    });
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', join(directory, 'keys'));
    vi.stubEnv('AWS_PROFILE', 'work');
    expect([await read(), keyOf(proxy.log.at(-1))]).toEqual([3, accessKeyId]);
  });

  test('only a program that uses S3 loads the code for it, and that one ends by itself', async () => {
    const program = `const ctx = require('millrace').createContext({ workers: 1, s3: {} });
      const read = (path) => require('node:fs').readFileSync(path, 'utf8');
      const loaded = () => Object.keys(require.cache).some((path) => /AWS4-HMAC|ListBucketResult/.test(read(path)) && path !== __filename);
      ctx.textFile(__filename).saveAsTextFile('copy').then(async () => {
        console.log(loaded(), await ctx.textFile('${SOURCE}').count(), loaded());
      });`;
    expect(await node(['main.cjs'], writeFiles(project, { 'main.cjs': program }))).toBe('false 3 true\n');
  });
}
