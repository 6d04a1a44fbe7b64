import { Refusal } from '../../io/damage.js';
import { chunkOf, type Footer, keepLeaves, type RowGroup } from './footer.js';
import type { ParquetReadOptions, Where } from './options.js';
import { type Column, type Leaf, leavesOf } from './schema.js';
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
  return new Refusal('INVALID_ARGUMENT', `\`${option}\` names "${name}", but the file's columns are ${known}.`);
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

/** Applies `columns` and `where` to a footer. */
export function select(footer: Footer, options: ParquetReadOptions): Selection {
  // A dataset with no rows is saved with no columns.
  if (footer.columns.length === 0) return { columns: [], conditions: [], groups: [] };
  const columns =
    options.columns?.map((name) => {
      const column = footer.columns.find((known) => known.name === name);
      if (!column) throw noColumn('columns', name, footer);
      return column;
    }) ?? footer.columns;
  const repeated = columns.find(({ name }, i) => columns.findIndex((other) => other.name === name) < i);
  if (repeated) {
    throw new Refusal('AMBIGUOUS_INPUT', `two columns are named "${repeated.name}". Pick one with \`columns\`.`);
  }
  const conditions = Object.entries(options.where ?? {}).map(([name, condition]) => ({
    leaf: comparableLeaf(name, footer),
    condition,
  }));
  const filters = conditions.map(({ leaf, condition }) => ({ leaf, filter: columnFilter(leaf, condition) }));
  const needed = [...columns.flatMap(({ node }) => leavesOf(node)), ...conditions.map(({ leaf }) => leaf)];
  const leaves = new Set(needed.map(({ index }) => index));
  const groups = footer.groups
    .filter(({ rows }) => rows > 0)
    .filter((group) => filters.every(({ leaf, filter }) => filter.mayPass(chunkOf(group, leaf), group.rows)))
    .map((group) => keepLeaves(group, leaves));
  return { columns, conditions, groups };
}
