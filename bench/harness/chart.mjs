import { PEERS } from '../workloads.mjs';
import { figuresOf } from './results.mjs';
import { duration } from './table.mjs';

const PANEL_WIDTH = 420;
const LABEL_WIDTH = 116;
const BAR_WIDTH = 230;
const ROW_HEIGHT = 19;

/**
 * An SVG with one panel of bars for each workload. Each panel has its own linear scale, from zero.
 * @param {import('../workloads.mjs').Workload[]} workloads
 * @param {import('./results.mjs').Results} results
 */
export function chart(workloads, results) {
  const panelHeight =
    42 + ROW_HEIGHT * Math.max(...workloads.map(({ name }) => Object.keys(results[name] ?? {}).length));
  const panels = workloads.map(({ name, title }, index) => {
    const bars = Object.keys(results[name] ?? {}).map((peer) => ({ peer, ...figuresOf(results, name, peer) }));
    bars.sort((a, b) => a.seconds - b.seconds);
    const rows = bars.map(({ peer, seconds }, row) => {
      const width = Math.max(1, Math.round((BAR_WIDTH * seconds) / bars.at(-1).seconds));
      const y = 10 + row * ROW_HEIGHT;
      return `<text x="${LABEL_WIDTH - 8}" y="${y + 11}" text-anchor="end">${PEERS[peer]}</text>
<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="14" fill="${peer === 'millrace' ? '#0b6bcb' : '#aab2bd'}"/>
<text x="${LABEL_WIDTH + width + 6}" y="${y + 11}">${duration(seconds)}</text>`;
    });
    const corner = `${16 + (index % 2) * PANEL_WIDTH} ${56 + (index >> 1) * panelHeight}`;
    return `<g transform="translate(${corner})"><text font-weight="bold">${title}</text>\n${rows.join('\n')}</g>`;
  });
  const size = `width="${16 + 2 * PANEL_WIDTH}" height="${40 + Math.ceil(workloads.length / 2) * panelHeight}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1f2328">
<title>Median time of each peer on each workload</title>
<rect ${size} fill="#fff"/>
<text x="16" y="24">Median time; shorter is better. Each panel has its own scale.</text>
${panels.join('\n')}
</svg>
`;
}
