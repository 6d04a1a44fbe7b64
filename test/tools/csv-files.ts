import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mysql, psql } from './databases.js';
import { flinkSql } from './flink.js';
import { convertWithCalc } from './libre-office.js';
import { python } from './python.js';

/** What every tool is given. */
export const SOURCE: Record<string, string | number | boolean | null>[] = JSON.parse(
  readFileSync(new URL('spark/csv.json', import.meta.url), 'utf8'),
);

const columns = (moment: string, text = 'text') =>
  `id int, note ${text}, price decimal(9,2), ratio double precision, flag boolean, \`day\` date, moment ${moment}`;

/** The rows as SQL. Text goes as hexadecimal, which no dialect misreads. */
function values(fromHex: (hex: string) => string): string {
  const literal = ([name, value]) => {
    if (typeof value !== 'string') return String(value);
    return name === 'note' ? fromHex(Buffer.from(value).toString('hex')) : `'${value.replace(/T(.*)Z/, ' $1')}'`;
  };
  return SOURCE.map((row) => `(${Object.entries(row).map(literal)})`).join();
}

export async function writeWithPython(directory: string): Promise<void> {
  await python('csv_writers.py', [], directory);
  await convertWithCalc(['calc.xlsx'], 'csv', directory);
}

export async function writeWithPostgres(directory: string): Promise<void> {
  const script = `create table t (${columns('timestamptz').replaceAll('`', '')});
    insert into t values ${values((hex) => `convert_from('\\x${hex}', 'utf8')`)};
    \\copy t to 'postgres.txt'
    \\copy t to 'postgres.csv' csv
    \\copy t to 'postgres-header.csv' csv header`;
  await psql(script, directory);
}

export async function writeWithMysql(directory: string): Promise<void> {
  const statements = `create table t (${columns('datetime(6)')}) charset utf8mb4;
    insert into t values ${values((hex) => `x'${hex}'`)};
    select * from t into outfile '${join(directory, 'mysql-outfile.txt')}';
    select * from t into outfile '${join(directory, 'mysql-enclosed.csv')}' fields terminated by ',' optionally enclosed by '"';
    select * from t`;
  writeFileSync(join(directory, 'mysql-batch.txt'), await mysql(statements, directory));
}

export async function writeWithFlink(directory: string): Promise<void> {
  writeFileSync(join(directory, 'rows.jsonl'), SOURCE.map((row) => JSON.stringify(row)).join('\n'));
  const table = (name: string, path: string, format: string) =>
    `create table ${name} (${columns('timestamp_ltz(6)', 'string').replace(' precision', '')})
      with ('connector' = 'filesystem', 'path' = '${join(directory, path)}', 'format' = ${format})`;
  const statements = [
    table('given', 'rows.jsonl', "'json', 'json.timestamp-format.standard' = 'ISO-8601'"),
    table('written', 'flink', "'csv'"),
    'insert into written select * from given',
  ];
  await flinkSql(statements, directory);
}
