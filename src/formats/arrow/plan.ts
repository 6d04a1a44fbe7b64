import { ByteWindow } from '../../io/byte-window.js';
import type { FileRef } from '../../io/bytes.js';
import { damaged, Refusal } from '../../io/damage.js';
import { type RandomAccess, randomAccess } from '../../io/random-access.js';
import { readLimit } from '../../io/read-limit.js';
import { partitionCount } from '../../io/splits.js';
import {
  describeFiles,
  type FileFields,
  OTHERS_HAVE_IT,
  type SharedFields,
  shareFields,
} from '../../schema/file-fields.js';
import type { PlanEnv } from '../format.js';
import { batchAt, type Contents, isFile, readContents, takeSchema } from './contents.js';
import type { ArrowField } from './fields.js';
import type { Block } from './messages.js';
import type { ArrowReadOptions } from './options.js';
import { storedTypeOf } from './types.js';

/** A batch to read, or with `share`, the rows between two fractions of it. */
export interface Step {
  readonly block: Block;
  readonly share?: readonly [from: number, to: number];
}

/** Some batches of a file with the dictionaries that they need, or with no steps, all of a file that has no index. */
export interface Range {
  readonly file: FileRef;
  readonly fields: readonly ArrowField[];
  readonly steps?: readonly Step[];
  /** The bytes that the steps refer to, for a worker that cannot open the file. */
  readonly bytes?: Uint8Array;
}

export interface Split {
  readonly ranges: readonly Range[];
  readonly options: ArrowReadOptions;
  /** The fields of every row, unless each file has its own. */
  readonly names: readonly string[] | undefined;
  readonly shared: SharedFields | undefined;
}

interface Planned extends Contents {
  readonly file: FileRef;
  /** Whether a batch's rows can be read apart, as they can unless it is compressed. */
  readonly cuttable: boolean;
}

const UNKNOWN_SIZE = 64 << 20;

async function inspect(file: FileRef, env: PlanEnv): Promise<Planned> {
  const source = await env.open(file);
  const isRanged = file.seekable && file.size !== undefined;
  let access: RandomAccess | undefined;
  try {
    if (!isRanged) {
      const window = ByteWindow.streaming(source, 0);
      try {
        await window.fill(64);
        if (!isFile(window.bytes, file.name)) return { file, fields: await takeSchema(window), cuttable: false };
      } finally {
        await window.close();
      }
    }
    access = await randomAccess(source, file, readLimit(env));
    const isAtHand = (file.location as { kind?: string } | undefined)?.kind === 'blob';
    const { fields, blocks } = await readContents(access, file.name, isAtHand || env.partitions !== undefined);
    if (!isRanged) return { file, fields, cuttable: false };
    const first = blocks?.find(({ isDictionary }) => !isDictionary);
    return { file, fields, blocks, cuttable: first !== undefined && !(await batchAt(access, first.block)).head.codec };
  } catch (error) {
    throw damaged(file.name, 'Arrow', error);
  } finally {
    await source.close();
  }
}

/** Refuses a file that lacks a column, or has one twice. */
function settleNames(files: readonly Planned[], { columns, missing }: ArrowReadOptions): readonly string[] | undefined {
  const all = new Set(files.flatMap(({ fields }) => fields.map(({ name }) => name)));
  for (const { file, fields } of files) {
    const own = new Set<string>();
    const refuse = (code: Refusal['code'], message: string) => damaged(file.name, 'Arrow', new Refusal(code, message));
    for (const { name } of fields) {
      if (own.has(name) && (columns?.includes(name) ?? true)) {
        throw refuse(
          'AMBIGUOUS_INPUT',
          `two columns are named "${name}". Leave them out with \`columns\`, or rename one.`,
        );
      }
      own.add(name);
    }
    // A dataset with no rows may have been saved with no columns.
    const lacked = columns?.find((name) => own.size > 0 && !(missing === 'null' ? all : own).has(name));
    if (lacked === undefined) continue;
    const known = [...own].slice(0, 50).map((name) => JSON.stringify(name));
    const remedy = all.has(lacked) ? ` ${OTHERS_HAVE_IT}` : '';
    throw refuse(
      'INVALID_ARGUMENT',
      `\`columns\` names "${lacked}", but the file's columns are ${known.join(', ')}.${remedy}`,
    );
  }
  return columns ?? (missing === 'null' ? [...all] : undefined);
}

/** Those of `names` that the file has, in that order. */
function storedFields({ file, fields }: Planned, names: readonly string[] | undefined): FileFields {
  const types = new Map(fields.map((field) => [field.name, storedTypeOf(field)]));
  const own = (names ?? [...types.keys()]).flatMap((name) => {
    const type = types.get(name);
    return type ? [{ name, type }] : [];
  });
  return { name: file.name, fields: own };
}

function weightsOf({ file, blocks }: Planned): number[] {
  return (
    blocks?.map(({ block, isDictionary }) => (isDictionary ? 0 : block[1] + block[2])) ?? [file.size ?? UNKNOWN_SIZE]
  );
}

const totalOf = (planned: readonly Planned[]) => planned.flatMap(weightsOf).reduce((sum, weight) => sum + weight, 0);

/** Deals batches out, in order, into runs of about equal bytes. One that is far larger than a run is cut. */
function deal(planned: readonly Planned[], count: number): Range[][] {
  const total = totalOf(planned);
  const splits = Array.from({ length: count }, (): Range[] => []);
  let before = 0;
  const splitFor = (weight: number): Range[] => {
    before += weight;
    return splits[Math.min(count - 1, Math.floor(((before - weight / 2) * count) / total) || 0)];
  };
  for (const each of planned) {
    const { file, fields, blocks, cuttable } = each;
    const weights = weightsOf(each);
    const dictionaries: Step[] = [];
    let open: { split: Range[]; steps: Step[] } | undefined;
    for (const [i, { block, isDictionary }] of blocks?.entries() ?? []) {
      if (isDictionary) {
        dictionaries.push({ block });
        open?.steps.push({ block });
        continue;
      }
      const shares = cuttable ? Math.max(1, Math.round((weights[i] * count) / total)) : 1;
      for (let k = 0; k < shares; k++) {
        const split = splitFor(weights[i] / shares);
        if (open?.split !== split) {
          open = { split, steps: [...dictionaries] };
          split.push({ file, fields, steps: open.steps });
        }
        open.steps.push(shares === 1 ? { block } : { block, share: [k / shares, (k + 1) / shares] });
      }
    }
    // A file with no rows still tells its columns.
    if (!open) splitFor(blocks ? 0 : weights[0]).push({ file, fields, steps: blocks && [] });
  }
  return splits;
}

export async function plan(files: readonly FileRef[], options: ArrowReadOptions, env: PlanEnv): Promise<Split[]> {
  const planned = await describeFiles(files, (file) => inspect(file, env));
  const names = settleNames(planned, options);
  const described = planned.flatMap((each) => (each.fields.length > 0 ? storedFields(each, names) : []));
  const shared = shareFields(described, options, options.missing === 'null');
  const { partsOf } = env;
  const runs = partsOf
    ? planned.flatMap((each) => deal([each], partsOf(each.file)))
    : deal(planned, partitionCount(totalOf(planned), env)).filter((run) => run.length > 0 || env.partitions);
  return runs.map((ranges) => ({ ranges, options, names, shared }));
}
