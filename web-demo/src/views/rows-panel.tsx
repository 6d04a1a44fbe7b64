import type { VNode } from 'preact';
import type { Answers } from '../answers.js';
import { EMPTY } from '../data/bins.js';
import { type Column, isNumeric, TYPES } from '../data/column.js';
import { ofOneType } from '../data/shaping.js';
import type { Explorer } from '../explorer.js';
import { ALL_BINS, brushOver, maskOf } from '../query/brushes.js';
import { faultOf, isComplete } from '../query/filters.js';
import type { Filter } from '../query/query.js';
import { cellText } from '../text/cells.js';
import { counted } from '../text/numbers.js';
import { Downloads, Select } from './controls.js';
import { Grid, SortButton, widthFor } from './grid.js';
import { Histogram } from './histogram.js';
import { NoticeView } from './notices.js';

export interface PanelProps {
  readonly explorer: Explorer;
  readonly answers: Answers;
}

export function RowsPanel({ explorer, answers }: PanelProps): VNode {
  const { table, histograms, paging } = answers;
  const rows = answers.rows.value;
  const problem = answers.rows.problem ?? paging.problem ?? histograms.problem;
  const columns = table.columns.map((column, at) => ({
    ...column,
    numeric: isNumeric(column),
    width: widthFor(Math.max(column.characters, Math.min(24, column.name.length + 3), captionLength(column)), 158),
    head: () => <ColumnHead explorer={explorer} answers={answers} at={at} />,
  }));
  const names = table.columns.map(({ name }) => name);
  return (
    <section class="panel rows" aria-label="Rows" aria-busy={answers.rows.busy}>
      <header>
        <h2>Rows</h2>
        <p class="quiet tip">Drag across a histogram to filter.</p>
        <Downloads
          explorer={explorer}
          label="rows"
          busy={answers.rows.busy}
          what={rows && (() => ({ name: 'rows', rows: ofOneType(rows.dataset, table.columns), columns: names }))}
        />
      </header>
      {problem && <NoticeView explorer={explorer} notice={problem} />}
      <Grid
        label="Table of rows"
        columns={columns}
        headHeight={116}
        size={rows?.size ?? Math.min(table.size, 50)}
        rows={rows ?? NO_ROWS}
        subject={rows}
        startAt={explorer.retyped}
        sort={explorer.query.sort}
        onShow={(from, to) => answers.show(from, to)}
        corner={(goTo) => (
          <input
            aria-label="Go to row"
            placeholder="Row"
            inputMode="numeric"
            onChange={({ currentTarget }) => {
              goTo(Number(currentTarget.value.replace(/\D/g, '')) - 1);
              currentTarget.value = '';
            }}
          />
        )}
      />
    </section>
  );
}

const NO_ROWS = { at: () => undefined };

/** Room for the least and greatest value side by side, in smaller type. */
function captionLength({ type, range, style }: Column): number {
  return type === 'date' ? 17 : Math.min(24, (range ?? []).map((end) => cellText(end, style)).join('  ').length * 0.85);
}

function shareText(part: number, counts: readonly number[]): string {
  // Rounded down, so that 100% means all.
  const percent = Math.floor((100 * part) / counts.reduce((sum, count) => sum + count));
  return percent === 0 ? '<1%' : `${percent}%`;
}

function ColumnHead({ explorer, answers, at }: PanelProps & { readonly at: number }): VNode {
  const { columns, mark } = answers.table;
  const column = columns[at];
  const { name, type } = column;
  const { sort } = explorer.query;
  const counts = answers.histograms.value?.counts[at];
  const mask = answers.masks[at] ?? ALL_BINS;
  const empty = counts?.[EMPTY];

  const setBrush = (brush: Filter | undefined, done = true): void => {
    const { filters } = explorer.query;
    const isOld = (filter: Filter) =>
      filter.column === name && isComplete(filter) && !faultOf(filter, columns) && maskOf(filter, column) !== undefined;
    const others = filters.filter((filter) => !isOld(filter));
    const place = filters.some(isOld) ? filters.findIndex(isOld) : others.length;
    answers.pivot = at;
    explorer.setQuery({ filters: brush ? others.toSpliced(place, 0, brush) : others }, done ? 'push' : 'none');
  };
  const nextSort =
    sort?.by !== name ? { by: name, descending: false } : sort.descending ? undefined : { by: name, descending: true };
  return (
    <div class="column" aria-busy={answers.histograms.busy}>
      <SortButton name={name} sort={sort} onSort={() => explorer.setQuery({ sort: nextSort })} />
      <div class="facts">
        <Select
          label={`Type of ${name}`}
          value={type}
          choices={{ ...(type in TYPES ? {} : { [type]: type }), ...TYPES }}
          onChange={(chosen) => explorer.setType(name, chosen)}
        />
        {empty === 0 && mask !== 1 << EMPTY && <span>0 empty</span>}
        {empty !== undefined && (empty > 0 || mask === 1 << EMPTY) && (
          <button
            type="button"
            title={`Keep the ${counted(empty, 'row', mark)} in which ${name} is empty`}
            aria-pressed={mask === 1 << EMPTY}
            onClick={() => setBrush(mask === 1 << EMPTY ? undefined : { column: name, test: 'empty', values: [] })}
          >
            {empty < 1000 ? empty : shareText(empty, counts ?? [])} empty
          </button>
        )}
      </div>
      <Histogram
        column={column}
        counts={counts}
        mask={mask}
        onApproach={() => answers.approach(at)}
        onBrush={(bars, done) => setBrush(bars && brushOver(column, ...bars), done)}
      />
    </div>
  );
}
