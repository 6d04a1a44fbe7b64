import type { VNode } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import type { Sort } from '../query/query.js';
import type { Result } from '../query/result.js';
import { starterCode } from '../query/starter-code.js';
import { cellText, isNumber } from '../text/cells.js';
import { counted } from '../text/numbers.js';
import { ChartView } from './chart.js';
import { CodeView } from './code-view.js';
import { Downloads, Select } from './controls.js';
import { Grid, SortButton, widthFor } from './grid.js';
import { NoticeView } from './notices.js';
import { plotOf } from './plot.js';
import type { PanelProps } from './rows-panel.js';
import { SummaryForm } from './summary-form.js';

export function ResultPanel({ explorer, answers }: PanelProps): VNode {
  const { query } = explorer;
  const { code } = query;
  const { value: result, problem, busy } = answers.result;
  const toSummary = (): void => explorer.setQuery({ code: undefined });
  // What the user wrote is still there after a look at the summary, unless that has changed.
  const written = useRef(new Map<string, string>());
  const starter = starterCode(query, answers.table);
  const toCode = (): void => explorer.runCode(written.current.get(starter) ?? starter);
  const run = (typed: string): void => {
    written.current.set(starter, typed);
    explorer.runCode(typed);
  };
  const what = result && (() => ({ name: 'result', rows: result.all(), columns: result.columns }));
  return (
    <section class="panel result" aria-label="Result" aria-busy={busy}>
      <header>
        <div class="switch">
          <button type="button" aria-pressed={code === undefined} onClick={toSummary}>
            Summary
          </button>
          <button type="button" aria-pressed={code !== undefined} onClick={code === undefined ? toCode : undefined}>
            Code
          </button>
        </div>
        {code === undefined && <SummaryForm explorer={explorer} answers={answers} />}
        <Downloads explorer={explorer} label="result" busy={busy} what={what} />
      </header>
      <div class="body">
        {code !== undefined && <CodeView code={code} onRun={run} />}
        {code !== undefined && !explorer.mayRunCode ? (
          <div class="notice warning" role="note">
            <p>
              <strong>This code has not run.</strong> Code that comes in a link could read the open file and send it to
              others. Read all of it, and choose Run code only if you trust it.
            </p>
          </div>
        ) : problem ? (
          <NoticeView explorer={explorer} notice={problem} />
        ) : result ? (
          <ResultView result={result} onOrder={result.order && ((order) => explorer.setQuery({ order }))} />
        ) : (
          <p class="nothing">{busy ? 'Running…' : 'Cancelled.'}</p>
        )}
      </div>
    </section>
  );
}

function ResultView({ result, onOrder }: { readonly result: Result; onOrder?(order: Sort): void }): VNode {
  const { headings, rows, cut } = result;
  const [chosen, setChosen] = useState<string | undefined>(undefined);
  const measures = headings.filter(({ name, isKey }) => !isKey && rows.some((row) => isNumber(row[name])));
  const measure =
    [chosen, result.order?.by].map((name) => measures.find((each) => each.name === name)).find(Boolean) ?? measures[0];
  const plot = useMemo(() => measure && plotOf(result, measure), [result, measure]);
  if (rows.length === 0) return <p class="nothing">The result has no rows.</p>;
  if (!headings.some(({ isKey }) => isKey)) {
    return (
      <dl class="tiles">
        {headings.map(({ name, style }) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{cellText(rows[0][name], style) || '–'}</dd>
          </div>
        ))}
      </dl>
    );
  }
  return (
    <>
      {plot && (
        <figure>
          <figcaption>
            {measures.length > 1 ? (
              <Select
                label="Charted measure"
                value={measure.name}
                choices={measures.map(({ name }) => name)}
                onChange={setChosen}
              />
            ) : (
              <strong>{measure.name}</strong>
            )}
            <span class="quiet">{plot.caption}</span>
          </figcaption>
          <ChartView plot={plot} />
        </figure>
      )}
      <div class="listing" data-wide={headings.length > 4}>
        <ResultTable label="Table of the result" result={result} onOrder={onOrder} />
        <p class="quiet">
          {cut ? `The first ${counted(rows.length, 'row')}. The download has them all.` : counted(rows.length, 'row')}
        </p>
      </div>
    </>
  );
}

interface TableProps {
  readonly label: string;
  readonly result: Pick<Result, 'headings' | 'rows' | 'order'>;
  onOrder?(order: Sort): void;
}

export function ResultTable({ label, result: { headings, rows, order }, onOrder }: TableProps): VNode {
  const columns = headings.map(({ name, style, isKey }) => {
    const longest = Math.max(0, ...rows.slice(0, 200).map((row) => cellText(row[name], style).length));
    // A long heading takes two lines.
    const heading = Math.max(Math.ceil(name.length * 0.6), ...name.split(' ').map(({ length }) => length)) + 2;
    const numeric = rows.some((row) => isNumber(row[name]));
    const descending = order?.by === name ? !order.descending : !isKey;
    const head = () => (
      <div class={numeric ? 'heading number' : 'heading'}>
        {onOrder ? <SortButton name={name} sort={order} onSort={() => onOrder({ by: name, descending })} /> : name}
      </div>
    );
    return { name, style, head, numeric, width: widthFor(Math.max(heading, Math.min(isKey ? 24 : 40, longest)), 64) };
  });
  return (
    <Grid
      label={label}
      columns={columns}
      headHeight={38}
      size={rows.length}
      rows={rows}
      subject={JSON.stringify(order)}
      sort={order}
    />
  );
}
