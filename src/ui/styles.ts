/** Colours follow the page's `color-scheme`, which the element inherits. */
export const STYLES = `
:host {
  display: block;
  container-type: inline-size;
  font: 14px/1.4 var(--millrace-font, system-ui, sans-serif);
  color: var(--millrace-text, light-dark(#1b2230, #e6e9ef));
  --panel: var(--millrace-panel, light-dark(#fff, #191d25));
  --line: var(--millrace-line, light-dark(#dde1e8, #2d3440));
  --accent: var(--millrace-accent, light-dark(#1d64d8, #6ea8ff));
  --quiet: light-dark(#5a6475, #9aa4b5);
  --well: light-dark(#eef0f4, #242a35);
  --good: light-dark(#0f7048, #56d49a);
  --warning: light-dark(#8f5200, #f2b84b);
  --bad: light-dark(#bf2630, #ff8a8f);
  --series: var(--accent);
  --series-0: light-dark(#3478e5, #5c9bf5);
  --series-1: light-dark(#119c8d, #35c2b1);
  --series-2: light-dark(#8a5ce0, #ab8af2);
  --series-3: light-dark(#cf8a0c, #e8ae42);
  --series-4: light-dark(#1596c0, #55c1e6);
  --series-5: light-dark(#6f9a22, #9bc653);
}
:host([hidden]) { display: none }
* { box-sizing: border-box }
h2, h3, p, ol, ul, dl, dd { margin: 0; padding: 0 }
ol, ul { list-style: none }
h2 { font-size: 15px }
h3 { font-size: 12px; color: var(--quiet); font-weight: 600; margin-bottom: -4px }
code { font: 12px ui-monospace, monospace; color: var(--quiet) }
header, footer { display: flex; flex-wrap: wrap; gap: 2px 12px; justify-content: space-between; align-items: baseline }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px }
.quiet { color: var(--quiet); font-size: 13px }

.dashboard, .jobs, .pair, .totals { display: grid; gap: 12px; grid-template-columns: minmax(0, 1fr) }
.dashboard { font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
.panel {
  display: flex; flex-direction: column; gap: 10px; min-width: 0; padding: 14px;
  background: var(--panel); border: 1px solid var(--line); border-radius: 10px;
}
.totals { grid-template-columns: repeat(2, minmax(0, 1fr)) }
.totals .panel { gap: 0; padding: 10px 14px }
.totals dt, .gauges dt { font-size: 12px; font-weight: 600; color: var(--quiet) }
.figure { font-size: 22px; font-weight: 650 }

.tag {
  padding: 1px 7px; border-radius: 9px; font-size: 11.5px; font-weight: 600; white-space: nowrap;
  background: color-mix(in srgb, currentColor 11%, transparent);
}
.good, .sign.succeeded { color: var(--good) }
.warning { color: var(--warning) }
.error, .sign.failed { color: var(--bad) }
.sign { font-weight: 700; color: var(--quiet) }
.sign.running { color: var(--accent) }
.swatch { display: inline-block; width: 9px; height: 9px; border-radius: 2px; background: var(--series) }
.meter { display: flex; flex: none; height: 5px; border-radius: 3px; background: var(--well); overflow: hidden }
.meter > span { background: var(--series) }
.meter.stacked { height: 10px; border-radius: 5px }
.notice, .failures { padding: 8px 12px; border-radius: 8px; background: color-mix(in srgb, var(--warning) 12%, var(--panel)) }
.failures { background: color-mix(in srgb, var(--bad) 9%, var(--panel)) }
.error { font-weight: 600 }
.error, .notes p { white-space: pre-wrap }
.notes { display: grid; gap: 10px; max-height: 300px; overflow-y: auto }
.failures .notes { gap: 2px }
.advice { border-color: color-mix(in srgb, var(--warning) 55%, var(--line)) }
.advice p { margin-top: 3px; max-width: 110ch }

.gauges { display: grid; gap: 10px 20px; grid-template-columns: repeat(auto-fit, minmax(120px, 1fr)) }
.gauges svg { display: block; width: 100%; height: 28px; margin-top: 4px; border-bottom: 1px solid var(--line) }
.gauges path { fill: color-mix(in srgb, var(--accent) 45%, var(--panel)) }
.query button {
  margin-left: 6px; padding: 2px 8px; border: 1px solid var(--line); border-radius: 7px;
  font: inherit; color: inherit; background: none;
}
.query button:enabled:hover { background: var(--well); cursor: pointer }
.query button[aria-pressed="true"] { background: color-mix(in srgb, var(--accent) 11%, transparent) }
.query button:disabled { opacity: 0.5 }

.job-list label { display: flex; gap: 4px; align-items: center }
.job-list input { accent-color: var(--accent) }
.job-list ol { margin: 0 -8px -6px; max-height: 170px; overflow-y: auto }
.job-list button {
  display: grid; grid-template-columns: 14px minmax(0, 1fr) auto; gap: 0 6px; align-items: baseline;
  width: 100%; padding: 6px 8px; border: 0; border-radius: 7px;
  font: inherit; color: inherit; text-align: left; background: none;
}
.job-list button:enabled:hover { background: var(--well); cursor: pointer }
.job-list button[aria-current="true"] { background: color-mix(in srgb, var(--accent) 11%, transparent) }
.name { font-weight: 600 }
.name .quiet { font-weight: 400 }
.below { grid-column: 2 / -1; display: flex; flex-wrap: wrap; gap: 2px 6px; align-items: center }
.below .meter { flex: 1 0 40px }

.scroller { overflow: auto; max-height: 390px; flex: none }
.graph { position: relative }
.graph svg { display: block; width: 100%; height: 100%; fill: none; stroke: var(--quiet); stroke-width: 1.5; stroke-linecap: round }
.stage {
  position: absolute; display: flex; flex-direction: column; gap: 4px; padding: 8px 10px; font-size: 13px;
  background: color-mix(in srgb, var(--series) 7%, var(--panel));
  border: 1px solid color-mix(in srgb, var(--series) 60%, var(--panel)); border-radius: 8px;
}
.stage.skipped { background: var(--panel); border: 1px dashed var(--quiet) }
.stage.failed { border-color: var(--bad) }
.stage header, .stage footer { flex-wrap: nowrap; gap: 6px; white-space: nowrap }
.stage code, .stage .quiet { overflow: hidden; text-overflow: ellipsis; font-size: 12px }
.operators { flex: 1; min-height: 0; overflow: hidden; font-size: 12px; line-height: 16px }

.timeline { display: grid; gap: 3px }
.lane { display: grid; grid-template-columns: 68px minmax(0, 1fr); align-items: center; white-space: nowrap }
.track { position: relative; height: 20px; border-radius: 4px; background: var(--well); overflow: hidden }
.bar { position: absolute; inset-block: 0; min-width: 3px; background: var(--series); box-shadow: inset 1px 0 var(--panel) }
.bar.running { opacity: 0.55 }
.bar.failed { z-index: 1; background: repeating-linear-gradient(135deg, var(--bad) 0 4px, var(--panel) 4px 6px) }
.bar.cancelled { background: var(--quiet); opacity: 0.5 }
.bar:hover { filter: brightness(1.2) }
.axis { display: flex; justify-content: space-between; font-size: 11.5px }

table { width: 100%; border-collapse: collapse; font-size: 13px; white-space: nowrap }
th, td { padding: 5px 0 5px 14px; text-align: right; font-weight: 400 }
th:first-child { padding-left: 0; text-align: left }
thead th { position: sticky; top: 0; background: var(--panel); color: var(--quiet); font-size: 12px; font-weight: 600 }
tbody tr { border-top: 1px solid var(--line) }

.cached { --series: var(--series-1) }
.working { --series: var(--series-0) }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; font-size: 13px }
.memory svg { width: 100%; height: 56px; margin-bottom: -6px; border-bottom: 1px solid var(--line) }
.memory path { fill: color-mix(in srgb, var(--series) 60%, var(--panel)) }
.caches li { display: grid; gap: 5px }

@container (min-width: 340px) { .totals { grid-template-columns: repeat(3, minmax(0, 1fr)) } }
@container (max-width: 480px) {
  .totals { gap: 6px }
  .totals .panel { padding: 8px 10px }
  .totals .quiet { font-size: 11.5px }
  .figure { font-size: 18px }
}
@container (min-width: 860px) {
  .totals { grid-template-columns: repeat(6, minmax(0, 1fr)) }
  .jobs { grid-template-columns: 230px minmax(0, 1fr) }
  .pair { grid-template-columns: repeat(2, minmax(0, 1fr)) }
  .job-list ol { flex: 1 0 120px; max-height: none; contain: size }
}
@media (forced-colors: active) { .bar, .meter, .swatch { forced-color-adjust: none } }
`;
