// Nothing here sends a request. test/s3 has the tests against a server.
import { join } from 'node:path';
import { Sha256 } from '@aws-crypto/sha256-js';
import { SignatureV4 } from '@smithy/signature-v4';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { accessFrom } from '../../src/io/s3/access.js';
import { parseAddress, requestUrl } from '../../src/io/s3/address.js';
import { partSize } from '../../src/io/s3/multipart.js';
import { signedHeaders } from '../../src/io/s3/signing.js';
import { awsDefaults } from '../../src/platform/node/aws-config.js';
import { suiteDirectory, writeFiles } from '../support/processes.js';

const directory = suiteDirectory();
const KEYS = { accessKeyId: 'MADEUP', secretAccessKey: 'made/up+' };
const LOOPBACK = 'http://127.0.0.1:9000';

test("requests are signed as Amazon's own signer signs them", async () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(...`/ +%&=?#'()*!~\\a`), fc.string({ unit: 'binary', maxLength: 1 })),
  });
  const sessionToken = fc.option(fc.constant('token/+='), { nil: undefined });
  const signs = fc.asyncProperty(
    text,
    text,
    sessionToken,
    fc.uint8Array(),
    async (name, prefix, sessionToken, body) => {
      const access = { endpoint: LOOPBACK, region: 'eu-west-1', keys: { ...KEYS, sessionToken } };
      const query = { prefix, uploads: '', 'list-type': '2' };
      const key = `k${name.replaceAll('.', '')}`;
      const url = new URL(requestUrl(access, { bucket: 'b', key }, query));
      expect(decodeURIComponent(url.pathname)).toBe(`/b/${key}`);
      const ours = await signedHeaders(url.href, { method: 'PUT', headers: { 'if-match': '"1"' }, body }, access);
      const signingDate = new Date(ours['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
      const signer = new SignatureV4({
        ...access,
        credentials: access.keys,
        service: 's3',
        sha256: Sha256,
        uriEscapePath: false,
      });
      const request = {
        method: 'PUT',
        path: url.pathname,
        query,
        headers: { host: url.host, 'if-match': '"1"' },
        body,
      };
      const { host: _host, ...theirs } = (await signer.sign(request as never, { signingDate })).headers;
      expect(ours).toEqual(theirs);
    },
  );
  await fc.assert(signs, { seed: 16, numRuns: 100 });
});

test.each([
  [{ region: 'us-east-1' }, 'data', 'https://data.s3.us-east-1.amazonaws.com/k'],
  [{ region: 'cn-north-1' }, 'data', 'https://data.s3.cn-north-1.amazonaws.com.cn/k'],
  [{ region: 'eu-west-1' }, 'my.data', 'https://s3.eu-west-1.amazonaws.com/my.data/k'],
  [{ region: 'us-east-1' }, 'Old_Name', 'https://s3.us-east-1.amazonaws.com/Old_Name/k'],
  [{ region: 'eu-west-1', pathStyle: true }, 'data', 'https://s3.eu-west-1.amazonaws.com/data/k'],
  [{ region: 'auto', endpoint: 'https://store.example/s3/' }, 'data', 'https://store.example/s3/data/k'],
  [{ region: 'auto', endpoint: 'https://store.example', pathStyle: false }, 'data', 'https://data.store.example/k'],
  [{ region: 'auto', endpoint: LOOPBACK, pathStyle: false }, 'data', `${LOOPBACK}/data/k`],
])('%j and the bucket %s give %s', (access, bucket, url) => {
  expect(requestUrl(access, { bucket, key: 'k' })).toBe(url);
});

test('an address that would name another object or host is refused', () => {
  for (const url of ['s3://', 's3:///key', 's3://host:9000/key', 's3://a@b/key'])
    expect(() => parseAddress(url)).toThrow();
  for (const key of ['..', 'a/../b', 'a/./b', '\ud800']) {
    expect(() => requestUrl({ endpoint: LOOPBACK, region: 'auto' }, { bucket: 'b', key })).toThrow('a key cannot');
  }
});

test("the most parts of a file hold what the docs say, and none is under Amazon's least size", () => {
  const sizes = Array.from({ length: 10_000 }, (_, index) => partSize(index));
  expect([Math.min(...sizes), sizes.lastIndexOf(sizes[0])]).toEqual([5 << 20, 3999]);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(250e9);
});

const resolve = (env: object, options = {}) => {
  const files = { AWS_CONFIG_FILE: join(directory, 'config'), AWS_SHARED_CREDENTIALS_FILE: join(directory, 'keys') };
  return accessFrom(options, () => awsDefaults({ ...files, ...env }))();
};

test('the option comes before the variables, and they before the files', async () => {
  writeFiles(directory, {
    config: [
      '\uFEFF[default]\nregion = eu-west-1 # Ireland\n; region = us-west-1',
      '[profile  "on site"]\nservices = site\ns3 =\n  addressing_style = virtual\n  region = nested\nregion=here',
      'aws_access_key_id = C\naws_secret_access_key = c\naws_session_token = t',
      `[services site]\nsts =\n  endpoint_url = ${LOOPBACK}/sts\ns3 =\n  endpoint_url = ${LOOPBACK}`,
      '[profile admin]\nrole_arn = arn\nsource_profile = admin\n[profile office]\nsso_session = office',
    ].join('\r\n'),
    keys: '[default]\nAWS_ACCESS_KEY_ID = D\naws_secret_access_key = d=#\n[admin]\naws_access_key_id = A',
  });
  expect(await resolve({})).toMatchObject({
    endpoint: undefined,
    region: 'eu-west-1',
    keys: { secretAccessKey: 'd=#' },
  });
  const site = { AWS_PROFILE: 'on site' };
  const keys = { accessKeyId: 'C', secretAccessKey: 'c', sessionToken: 't' };
  expect(await resolve(site)).toMatchObject({ endpoint: LOOPBACK, region: 'here', pathStyle: false, keys });
  const env = {
    ...site,
    AWS_ACCESS_KEY_ID: 'E',
    AWS_SECRET_ACCESS_KEY: 'e\n',
    AWS_DEFAULT_REGION: 'r',
    AWS_ENDPOINT_URL: `${LOOPBACK}/e`,
  };
  expect(await resolve(env)).toMatchObject({
    endpoint: `${LOOPBACK}/e`,
    region: 'r',
    keys: { accessKeyId: 'E', secretAccessKey: 'e', sessionToken: undefined },
  });
  expect(await resolve(env, { region: 'o', credentials: 'anonymous' })).toMatchObject({ region: 'o', keys: undefined });
  for (const AWS_PROFILE of ['admin', 'office'])
    await expect(resolve({ AWS_PROFILE })).rejects.toThrow('fromNodeProviderChain');
  await expect(resolve({ AWS_PROFILE: 'typo' })).rejects.toThrow("AWS_PROFILE is 'typo'");
  await expect(resolve({ AWS_REGION: 'a.example/' })).rejects.toThrow('region must be');
  await expect(resolve({ AWS_ENDPOINT_URL: '127.0.0.1:9000' })).rejects.toThrow('endpoint must be');
});

test('a function is called five minutes before its credentials expire, and its failure is borne until they do', async () => {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => void vi.useRealTimers());
  const credentials = vi.fn().mockResolvedValueOnce({ ...KEYS, expiration: new Date(3_600_000) });
  credentials.mockRejectedValue(new Error('down'));
  const ask = accessFrom({ endpoint: LOOPBACK, credentials }, undefined);
  const at = (minutes: number) => vi.setSystemTime(minutes * 60_000) && ask();
  expect((await Promise.all([at(0), at(0)]))[1].keepFor).toBe(55 * 60_000);
  await at(54);
  expect(credentials).toHaveBeenCalledTimes(1);
  expect((await at(56)).keepFor).toBe(2 * 60_000);
  await expect(at(60)).rejects.toThrow('threw: down');
});
