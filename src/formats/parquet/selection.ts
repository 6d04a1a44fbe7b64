import { Refusal } from '../../io/damage.js';
import { OTHERS_HAVE_IT } from '../../schema/file-fields.js';
import { exactType } from '../../schema/stored-type.js';
import { chunkOf, type Footer, keepLeaves, type RowGroup } from './footer.js';
import type { ParquetReadOptions, Where } from './options.js';
import { ABSENT, type Column, type Leaf, leavesOf } from './schema.js';
import { columnFilter } from './where.js';

/** All that a worker needs to read part of a file without its footer. */
export interface Selection {
  readonly columns: readonly Column[];
  readonly conditions: readonly { readonly leaf: Leaf; readonly condition: Where[string] }[];
  readonly groups: readonly RowGroup[];
}

function noColumn(option: string, name: string, { columns }: Footer): Refusal {
  const names = columns.slice(0, 50).map((column) => JSON.stringify(column.name));
  const known = names.join(', ') + (columns.length > names.length ? ', …' : '');
  return new Refusal(
    'INVALID_ARGUMENT',
    `\`${option}\` names "${name}", but the file's columns are ${known}. ${OTHERS_HAVE_IT}`,
  );
}

function comparableLeaf(name: string, footer: Footer): Leaf {
  const node =
    footer.columns.find((column) => column.name === name)?.node ??
    footer.columns.flatMap((column) => leavesOf(column.node)).find((leaf) => leaf.path === name);
  if (!node) throw noColumn('where', name, footer);
  if (node.kind === 'leaf' && node.repeated === 0) return node;
  throw new Refusal(
    'INVALID_ARGUMENT',
    `\`where\` compares single values, and "${name}" is nested. Name a struct's field as "a.b", or use filter().`,
  );
}

/** Stands for a column that the file lacks. It is like that of another file, so that it is compared in the same way. */
function absent(path: string, like: Column | undefined): Leaf {
  const place = { kind: 'leaf', defined: 1, repeated: 0, index: ABSENT, path } as const;
  if (like?.node.kind === 'leaf') return { ...like.node, ...place };
  return { ...place, type: 'BOOLEAN', width: undefined, stored: exactType('null'), meaning: { kind: 'plain' } };
}

/** A footer that has these columns first, whether or not the file has them. */
export function filled(footer: Footer, all: ReadonlyMap<string, Column | undefined>): Footer {
  const own = new Map(footer.columns.map((column) => [column.name, column]));
  if (own.size < footer.columns.length) return footer;
  const columns = Array.from(all, ([name, like]) => own.get(name) ?? { name, node: absent(name, like) });
  return { ...footer, columns: [...columns, ...footer.columns.filter(({ name }) => !all.has(name))] };
}

/** Applies `columns` and `where` to a footer. */
export function select(footer: Footer, options: ParquetReadOptions): Selection {
  // A dataset with no rows is saved with no columns.
  if (footer.columns.length === 0) return { columns: [], conditions: [], groups: [] };
  const byName = new Map(footer.columns.toReversed().map((column) => [column.name, column]));
  const columns =
    options.columns?.map((name) => {
      const column = byName.get(name);
      if (!column) throw noColumn('columns', name, footer);
      return column;
    }) ?? footer.columns;
  const repeated = columns.find((column) => byName.get(column.name) !== column);
  if (repeated) {
    throw new Refusal('AMBIGUOUS_INPUT', `two columns are named "${repeated.name}". Pick one with \`columns\`.`);
  }
  const conditions = Object.entries(options.where ?? {}).map(([name, condition]) => ({
    leaf: comparableLeaf(name, footer),
    condition,
  }));
  const filters = conditions.map(({ leaf, condition }) => ({ leaf, filter: columnFilter(leaf, condition) }));
  const needed = [...columns.flatMap(({ node }) => leavesOf(node)), ...conditions.map(({ leaf }) => leaf)];
  const leaves = new Set(needed.map(({ index }) => index).filter((index) => index !== ABSENT));
  const groups = footer.groups
    .filter(({ rows }) => rows > 0)
    .filter((group) => filters.every(({ leaf, filter }) => filter.mayPass(chunkOf(group, leaf), group.rows)))
    .map((group) => keepLeaves(group, leaves));
  return { columns, conditions, groups };
}
