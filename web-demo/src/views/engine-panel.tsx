import type { VNode } from 'preact';
import type { Explorer } from '../explorer.js';
import { CHOICES, type Settings } from '../settings.js';
import { Select } from './select.js';

const LABELS: Record<keyof Settings, string> = {
  workers: 'Workers',
  memory: 'Memory',
  store: 'Store',
  level: 'Persistence level',
};
const STORES: Record<string, string> = { auto: 'Auto', opfs: 'OPFS', indexeddb: 'IndexedDB', memory: 'Memory' };

export function EnginePanel({ explorer }: { readonly explorer: Explorer }): VNode {
  return (
    <section class="card engine" aria-label="Engine">
      <h2>Engine</h2>
      <div class="fields">
        {(Object.keys(LABELS) as (keyof Settings)[]).map((name) => (
          <Select
            key={name}
            label={LABELS[name]}
            value={explorer.settings[name]}
            choices={CHOICES[name].map((choice) => [choice, STORES[choice] ?? choice])}
            onChange={(choice) => explorer.setSettings({ [name]: choice })}
          />
        ))}
      </div>
      <p class="quiet">The first query keeps the parsed rows at this level, and later ones reuse them.</p>
    </section>
  );
}
