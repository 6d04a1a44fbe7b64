import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import type { Problem } from '../problem.js';
import { amountsOf, holdsNumbers, isNumber, type Table, tableOf, textOf } from '../table.js';
import { ResultChart } from './chart.js';

const PREVIEW_ROWS = 8;

export function ResultPanel({ explorer }: { readonly explorer: Explorer }): VNode {
  const { activity, answer, problem, opened } = explorer;
  const stale = answer !== undefined && answer.code !== explorer.code;
  const summary = stale ? 'The query has changed. Run it.' : answer?.summary;
  const tasks = activity?.tasks?.total ? activity.tasks : undefined;
  // The same nodes let Preact pass over a thousand rows at each keystroke and each task.
  const body = useMemo(
    () =>
      answer &&
      (answer.table.rows.length === 0 ? (
        <p class="empty">No rows match.</p>
      ) : (
        <>
          <ResultChart table={answer.table} sequential={answer.sequential} />
          <Grid label="Result table" table={answer.table} />
        </>
      )),
    [answer],
  );
  const preview = useMemo(
    () => opened && <Grid label="First rows" table={tableOf(opened.firstRows.slice(0, PREVIEW_ROWS))} plain />,
    [opened],
  );
  return (
    <section class="card result" aria-label="Result" aria-busy={activity !== undefined}>
      <header>
        <h2>Result</h2>
        <p class="status quiet" role="status">
          {activity ? `${activity.label}…` : explorer.status || (!problem && summary)}
        </p>
        {activity ? (
          <button type="button" aria-keyshortcuts="Escape" onClick={() => explorer.cancel()}>
            Cancel
          </button>
        ) : (
          <button type="button" disabled={!answer?.table.rows.length} onClick={() => void explorer.download()}>
            Download CSV
          </button>
        )}
      </header>
      {activity && (
        <progress key={!tasks} aria-label="Tasks done" {...(tasks && { value: tasks.done, max: tasks.total })} />
      )}
      {problem && <Alert problem={problem} />}
      {(answer || activity) && (
        <div class={`answer ${answer && (stale || problem) ? 'stale' : ''}`}>
          {body ?? <p class="empty">{tasks ? `${tasks.done} of ${tasks.total} tasks done` : 'Starting…'}</p>}
        </div>
      )}
      {preview && (
        <details>
          <summary>First rows of the file</summary>
          {preview}
        </details>
      )}
    </section>
  );
}

function Alert({ problem }: { readonly problem: Problem }): VNode {
  const { title, message, line, lineText: text, aboutInput } = problem;
  return (
    <div class="alert" role="alert">
      <strong>{text ? `${title} at line ${line}` : title}</strong>
      <p>{message}</p>
      {text && <code>{text}</code>}
      {aboutInput && <p class="quiet">The format, the encoding and the other options are under Reading options.</p>}
    </div>
  );
}

/** `plain` shows numbers as they are. Otherwise that goes only for the first of several columns, which names the row. */
function Grid({
  label,
  table,
  plain,
}: {
  readonly label: string;
  readonly table: Table;
  readonly plain?: boolean;
}): VNode {
  const { headings, rows } = table;
  const amounts = headings.map(
    (_, at) => !plain && (at > 0 || headings.length === 1) && holdsNumbers(table, at) && amountsOf(table, at),
  );
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard scrolls only what it can focus.
    <section class="grid" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {headings.map((heading, at) => (
              <th key={heading} class={amounts[at] ? 'amount' : undefined}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index}>
              {row.map((value, at) => (
                <td key={headings[at]} class={amounts[at] ? 'amount' : undefined} title={textOf(value)}>
                  {amounts[at] && isNumber(value) ? amounts[at](value) : textOf(value)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
