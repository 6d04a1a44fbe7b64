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
import { useEffect, useRef } from 'preact/hooks';
import { cellText, isNumber } from '../text/cells.js';
import { numberText } from '../text/numbers.js';
import type { Plot } from './plot.js';

Chart.register(BarController, BarElement, LineController, LineElement, PointElement);
Chart.register(CategoryScale, LinearScale, Legend, Tooltip);

const MAX_LABEL = 24;
const COLOURS = ['#3f82ee', '#e8862a', '#16a898', '#9568e8', '#e0527a', '#7fa62b', '#8b93a3', '#b9832f'];
const DARK = matchMedia('(prefers-color-scheme: dark)');

export function ChartView({ plot }: { readonly plot: Plot }): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const chart = useRef<{ readonly kind: Plot['kind']; readonly drawn: Chart } | undefined>(undefined);
  // After the paint, so that the chart and the tables never share one long task.
  useEffect(() => {
    const draw = (): void => {
      const config = configure(plot);
      if (chart.current?.kind === plot.kind) {
        Object.assign(chart.current.drawn, { data: config.data, options: config.options }).update('none');
        return;
      }
      chart.current?.drawn.destroy();
      chart.current = { kind: plot.kind, drawn: new Chart(canvas.current as HTMLCanvasElement, config) };
    };
    draw();
    DARK.addEventListener('change', draw);
    return () => DARK.removeEventListener('change', draw);
  }, [plot]);
  useEffect(() => () => chart.current?.drawn.destroy(), []);
  return (
    <div class="chart">
      <canvas
        ref={canvas}
        role="img"
        aria-label={`Chart of ${plot.measure.name} ${plot.caption}. The table has the same figures.`}
      />
    </div>
  );
}

function configure({ kind, labels, series, measure: { name: measure, style } }: Plot): ChartConfiguration {
  const page = getComputedStyle(document.documentElement);
  const color = page.getPropertyValue('--quiet');
  Chart.defaults.font.family = page.fontFamily;
  Chart.defaults.font.size = 11;
  const [line, upright] = [kind === 'line', kind !== 'bars'];
  const shorten = (at: string | number): string => {
    const label = labels[Number(at)] ?? '';
    return label.length > MAX_LABEL ? `${label.slice(0, MAX_LABEL - 1)}…` : label;
  };
  const amount = (value: string | number): string =>
    numberText(Number(value), { ...style, decimals: 0, rounding: 'sum' });
  const names = {
    grid: { display: false },
    ticks: {
      color,
      autoSkip: upright,
      autoSkipPadding: line ? 36 : 8,
      maxRotation: 0,
      sampleSize: 20,
      callback: shorten,
    },
  };
  const amounts = {
    beginAtZero: !line || style.grouped,
    border: { display: false },
    grid: { color: page.getPropertyValue('--line') },
    ticks: { color, maxTicksLimit: 6, maxRotation: 0, callback: amount },
  };
  return {
    type: line ? 'line' : 'bar',
    data: {
      labels: [...labels],
      datasets: series.map(({ name, values }, at) => ({
        label: name,
        data: labels.map((_, place) => (isNumber(values[place]) ? Number(values[place]) : null)),
        backgroundColor: COLOURS[at],
        borderColor: COLOURS[at],
        ...(line
          ? { pointRadius: labels.length > 30 ? 0 : 2, borderWidth: 1.75, spanGaps: true }
          : { borderRadius: 2, maxBarThickness: 36, skipNull: true }),
      })),
    },
    options: {
      animation: false,
      maintainAspectRatio: false,
      indexAxis: upright ? 'x' : 'y',
      interaction: { mode: 'index', axis: upright ? 'x' : 'y', intersect: false },
      plugins: {
        legend: { display: series[0]?.name !== measure, labels: { color, boxWidth: 10, boxHeight: 10, padding: 8 } },
        tooltip: {
          callbacks: {
            label: ({ datasetIndex, dataIndex }) =>
              `${series[datasetIndex].name}: ${cellText(series[datasetIndex].values[dataIndex], style)}`,
          },
        },
      },
      scales: upright ? { x: names, y: amounts } : { x: amounts, y: names },
    },
  };
}
