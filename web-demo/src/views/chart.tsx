import {
  BarController,
  BarElement,
  CategoryScale,
  Chart,
  type ChartConfiguration,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
} from 'chart.js';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { holdsNumbers, type Table, textOf } from '../table.js';

Chart.register(BarController, BarElement, LineController, LineElement, PointElement);
Chart.register(CategoryScale, LinearScale, Legend, Tooltip);

const RANKED_BARS = 15;
/** More groups than this, in sequence, make a line. */
const SEQUENCE_BARS = 31;
const MAX_LABEL = 22;
const SERIES = ['#3f82ee', '#16a898', '#d9951a', '#9568e8'];

interface Props {
  readonly table: Table;
  readonly sequential: boolean;
}

/** The first column names the rows, and the numeric ones after it are drawn. */
export function ResultChart({ table, sequential }: Props): VNode | null {
  const canvas = useRef<HTMLCanvasElement>(null);
  const { headings } = table;
  const series = headings.flatMap((_, at) => (at > 0 && holdsNumbers(table, at) ? at : [])).slice(0, SERIES.length);
  const rows = sequential ? table.rows : table.rows.slice(0, RANKED_BARS);
  useLayoutEffect(() => {
    const element = canvas.current;
    if (!element) return;
    const draw = (): Chart => new Chart(element, configure({ headings, rows }, series, sequential));
    let chart = draw();
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    scheme.onchange = () => {
      chart.destroy();
      chart = draw();
    };
    return () => {
      scheme.onchange = null;
      chart.destroy();
    };
  }, [table, sequential]);
  if (series.length === 0) return null;
  const title = `${series.map((at) => headings[at]).join(', ')} by ${headings[0]}`;
  return (
    <figure>
      <figcaption>
        {title}
        {rows.length < table.rows.length && <span class="quiet"> (first {rows.length})</span>}
      </figcaption>
      <div class="chart">
        <canvas ref={canvas} role="img" aria-label={`Chart of ${title}. The table has the same figures.`} />
      </div>
    </figure>
  );
}

function configure({ headings, rows }: Table, series: readonly number[], sequential: boolean): ChartConfiguration {
  const page = getComputedStyle(document.documentElement);
  Chart.defaults.color = page.getPropertyValue('--quiet');
  Chart.defaults.font.family = page.fontFamily;
  const line = sequential && rows.length > SEQUENCE_BARS;
  const labels = rows.map((row) => textOf(row[0]));
  const shorten = (_: unknown, at: number): string =>
    labels[at].length > MAX_LABEL ? `${labels[at].slice(0, MAX_LABEL - 1)}…` : labels[at];
  const names = {
    grid: { display: false },
    ticks: { autoSkip: sequential, autoSkipPadding: line ? 40 : 6, maxRotation: 0, callback: shorten },
  };
  const amounts = {
    beginAtZero: !line,
    border: { display: false },
    grid: { color: page.getPropertyValue('--line') },
    ticks: { maxTicksLimit: 7, maxRotation: 0, format: { notation: 'compact', maximumSignificantDigits: 4 } as const },
  };
  return {
    type: line ? 'line' : 'bar',
    data: {
      labels,
      datasets: series.map((at, index) => ({
        label: headings[at],
        data: rows.map((row) => Number(row[at] ?? Number.NaN)),
        backgroundColor: SERIES[index],
        borderColor: SERIES[index],
        ...(line ? { pointRadius: 0, borderWidth: 2 } : { borderRadius: 3, maxBarThickness: 44 }),
      })),
    },
    options: {
      animation: false,
      maintainAspectRatio: false,
      indexAxis: sequential ? 'x' : 'y',
      interaction: { mode: 'index', axis: sequential ? 'x' : 'y', intersect: false },
      plugins: { legend: { display: series.length > 1 } },
      scales: sequential ? { x: names, y: amounts } : { x: amounts, y: names },
    },
  };
}
