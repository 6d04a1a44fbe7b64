import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import { CHOICES, type Settings } from '../settings.js';
import { Select } from './controls.js';

const LABELS: Record<keyof Settings, string> = {
  workers: 'Workers',
  memory: 'Memory',
  store: 'Store',
  level: 'Persistence level',
};

export function EngineTab({ explorer }: { readonly explorer: Explorer }): VNode {
  const { ctx, settings } = explorer;
  const dashboard = useRef<HTMLDivElement>(null);
  useEffect(() => {
    // The import defines the element.
    void import('millrace/ui').then(() => {
      dashboard.current?.replaceChildren(Object.assign(document.createElement('millrace-dashboard'), { context: ctx }));
    });
  }, [ctx]);
  return (
    <main class="engine">
      <section class="panel settings" aria-label="Settings">
        {(Object.keys(LABELS) as (keyof Settings)[]).map((name) => (
          <Select
            key={name}
            labelled
            label={LABELS[name]}
            value={settings[name]}
            choices={CHOICES[name]}
            onChange={(choice) => explorer.setSettings({ [name]: choice })}
          />
        ))}
        <p class="quiet">A change starts a new context, and reads the file again.</p>
      </section>
      <div ref={dashboard} />
    </main>
  );
}
