import { expect, test } from 'vitest';
import { divideSettings, withoutSecrets } from '../../../src/spark/settings.js';

const SECRETS = {
  'spark.hadoop.fs.azure.account.key.shop': 'made-up-1',
  'spark.hadoop.fs.azure.sas.box.shop': 'made-up-2',
  'spark.hadoop.javax.jdo.option.ConnectionURL': 'jdbc:postgresql://me:made-up-3@db/shop',
  'spark.shop.url': 'jdbc:sqlserver://db;user=me;password=made-up-4',
  'spark.kerberos.token': 'made-up-5',
};

test("Spark's command line has only what spark-submit itself needs", () => {
  const needed = { 'spark.driver.memory': '2g', 'spark.pyspark.python': 'python3' };
  const endpoint = { 'spark.hadoop.fs.s3a.endpoint': '127.0.0.1' };
  const rest = { ...SECRETS, 'spark.shop.login': 'nothing tells that this is one' };
  expect(divideSettings({ ...needed, ...endpoint, ...rest })).toEqual({
    launch: needed,
    later: { ...endpoint, ...rest },
  });
  const fetching = { 'spark.jars': 's3a://shop/a.jar', ...endpoint };
  expect(divideSettings({ ...fetching, ...rest })).toEqual({ launch: fetching, later: rest });
});

test('secrets are taken out of its log', () => {
  const conf = { ...SECRETS, 'spark.shop.useToken': 'true' };
  expect(withoutSecrets(Object.values(conf).join(' '), conf)).toBe(`${'(secret) '.repeat(5)}true`);
});
