import type { ComponentChildren, VNode } from 'preact';
import type { Site, Status } from '../../scheduler/metrics.js';
import { shortSite } from '../format.js';

const SIGNS: Record<Status, string> = { running: '●', succeeded: '✓', failed: '✕', cancelled: '–' };
const SERIES = 6;

/** A sign as well as a colour, so that neither alone has to tell. */
export function StatusSign({ status, label = status }: { readonly status: Status; readonly label?: string }): VNode {
  return (
    <span class={`sign ${status}`} role="img" aria-label={label} title={label}>
      {SIGNS[status]}
    </span>
  );
}

export function Place({ site }: { readonly site: Site | undefined }): VNode | null {
  if (!site) return null;
  return <code title={`${site.file}:${site.line}:${site.column}`}>{shortSite(site)}</code>;
}

export function Meter({ done, of }: { readonly done: number; readonly of: number }): VNode {
  return (
    <span class="meter">
      <span style={{ width: percent(done, of) }} />
    </span>
  );
}

/** A region that may be wider than the page, and that the arrow keys scroll. */
export function Scroller(props: { readonly label: string; readonly children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard scrolls only what it can focus.
    <section class="scroller" aria-label={props.label} tabIndex={0}>
      {props.children}
    </section>
  );
}

export function percent(part: number, whole: number): string {
  return `${whole > 0 ? Math.min(100, (100 * part) / whole) : 0}%`;
}

/** Gives the stage at this place in its job the same colour wherever it appears. */
export function stageColour(index = 0): Record<string, string> {
  return { '--series': `var(--series-${index % SERIES})` };
}
