import { check, checkOptions, OPTIONS, oneOf, type Rule, rule } from '../../api/arguments.js';
import { ARROW_WRITE } from '../../api/arrow-rules.js';
import { AVRO_WRITE, COLUMNS, PARQUET_WRITE } from '../../api/binary-arguments.js';
import { CSV_WRITE } from '../../api/csv-arguments.js';
import type { SaveTextOptions } from '../../api/save-arguments.js';
import type { ArrowWriteOptions } from '../../formats/arrow/options.js';
import type { AvroWriteOptions } from '../../formats/avro/options.js';
import type { CsvWriteOptions } from '../../formats/csv/options.js';
import type { ParquetWriteOptions } from '../../formats/parquet/options.js';
import { currentOrigin, traceMethods } from '../../lineage/origin.js';
import { checkPlan, type SavePlan } from '../../operators/save-plan.js';
import type { Origin } from '../../scheduler/step.js';

type Compressing = Pick<SaveTextOptions, 'compression'>;

/** `format`, and the options of its `saveAs…` method that shape files. */
export type FileSinkOptions = Pick<SaveTextOptions, 'partitionBy'> &
  (
    | ({ readonly format: 'text' | 'json' } & Compressing)
    | ({ readonly format: 'csv' } & Compressing & CsvWriteOptions)
    | ({ readonly format: 'parquet' } & ParquetWriteOptions)
    | ({ readonly format: 'avro' } & AvroWriteOptions)
    | ({ readonly format: 'arrow' } & Omit<ArrowWriteOptions, 'format'>)
    | { readonly format: 'object' }
  );

const COMPRESSING = { compression: oneOf('gzip', 'zstd', 'none') };
const FORMATS: Record<FileSinkOptions['format'], [extension: string, rules: Record<string, Rule>]> = {
  text: ['', COMPRESSING],
  json: ['.jsonl', COMPRESSING],
  csv: ['.csv', { ...CSV_WRITE, ...COMPRESSING }],
  parquet: ['.parquet', PARQUET_WRITE],
  avro: ['.avro', AVRO_WRITE],
  arrow: ['.arrow', ARROW_WRITE],
  object: ['.millrace', {}],
};

export const DIRECTORY = rule(
  'the path or URL of a directory',
  (value) => (typeof value === 'string' && value !== '') || value instanceof URL,
);

/** Where a query saves its rows. `fileSink` makes one. */
export class FileSink {
  /** @internal */
  readonly origin: Origin = currentOrigin();
  declare private readonly brand: never;

  /** @internal */
  constructor(
    /** @internal */
    readonly plan: SavePlan,
  ) {}
}

const traced = {
  fileSink(target: string | URL, given: FileSinkOptions): FileSink {
    check('The target', target, DIRECTORY);
    const format = oneOf(...Object.keys(FORMATS));
    check('The option format', check('The options', given ?? {}, OPTIONS).format, format);
    const [extension, own] = FORMATS[given.format];
    const partitionBy = rule(`a field's name, or ${COLUMNS.expected}`, (value) => COLUMNS.test([value].flat()));
    const checked = checkOptions<FileSinkOptions & Compressing>(
      given as never,
      { ...own, format, partitionBy } as never,
    );
    const { format: name, partitionBy: columns = [], ...options } = structuredClone(checked);
    const { compression, ...rest } = options as Compressing;
    const isText = own.compression === COMPRESSING.compression;
    const plan: SavePlan = {
      target,
      format: name,
      extension,
      append: true,
      partitionBy: [columns].flat(),
      compression: isText && compression !== 'none' ? compression : undefined,
      options: isText ? rest : options,
    };
    checkPlan(plan);
    return new FileSink(plan);
  },
};
traceMethods(traced);

/**
 * A sink that adds each batch's rows to a directory or an `s3://` prefix, as new files. With a checkpoint and a source
 * that can replay, every row is saved exactly once, whenever the process dies.
 * @example
 * views.start({ sink: fileSink('views', { format: 'parquet', partitionBy: 'day' }), checkpoint: 'state' });
 */
export const fileSink: (target: string | URL, options: FileSinkOptions) => FileSink = traced.fileSink;
