import type { VNode } from 'preact';
import type { Finding } from '../observed.js';
import { Place } from './marks.js';

export function Advice({ findings }: { readonly findings: readonly Finding[] }): VNode | null {
  if (findings.length === 0) return null;
  return (
    <section class="panel advice" aria-label="Advice">
      <h2>Advice</h2>
      <ul class="notes">
        {findings.map(({ rule, message, site }, index) => (
          <li key={index}>
            <span class="tag warning">{rule}</span> <Place site={site} />
            <p>{message}</p>
          </li>
        ))}
      </ul>
    </section>
  );
}
