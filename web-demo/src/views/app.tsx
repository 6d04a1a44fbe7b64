import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import icon from '../../icon.svg';
import { TABS } from '../address.js';
import type { Explorer } from '../explorer.js';
import { EngineTab } from './engine-tab.js';
import { ExploreTab } from './explore-tab.js';
import { FileBar } from './file-bar.js';
import { NoticeView } from './notices.js';

export function App({ explorer }: { readonly explorer: Explorer }): VNode {
  const { tab } = explorer;
  const dragging = useWindowInput(explorer);
  // `millrace/stream` loads only if it is wanted.
  const [{ LiveTab }, setLoaded] = useState<Partial<typeof import('./live-tab.js')>>({});
  useEffect(() => {
    if (tab === 'live') void import('./live-tab.js').then(setLoaded);
  }, [tab]);
  const picker = useRef<HTMLInputElement>(null);
  const onPick = (): void => picker.current?.click();
  const picked = (input: HTMLInputElement): void => {
    if (input.files?.length) explorer.openFiles([...input.files]);
    // So that the same file can be chosen again after it has changed.
    input.value = '';
  };
  return (
    <div class="app" data-busy={explorer.busy}>
      <header class="masthead">
        <h1>
          <img src={icon} alt="" width="24" height="24" />
          <span>Millrace Explorer</span>
        </h1>
        <nav aria-label="Views">
          {(Object.keys(TABS) as (keyof typeof TABS)[]).map((name) => (
            <button
              key={name}
              type="button"
              aria-current={name === tab ? 'page' : undefined}
              onClick={() => explorer.setTab(name)}
            >
              {TABS[name]}
            </button>
          ))}
        </nav>
        {tab !== 'live' && <FileBar explorer={explorer} onPick={onPick} />}
        <input ref={picker} type="file" multiple hidden onChange={(event) => picked(event.currentTarget)} />
      </header>
      {tab === 'explore' && <ExploreTab explorer={explorer} onPick={onPick} />}
      {tab === 'live' && LiveTab && <LiveTab explorer={explorer} />}
      {tab === 'engine' && <EngineTab explorer={explorer} />}
      {tab !== 'live' && <Activity explorer={explorer} />}
      {dragging && <div class="drop">Drop to open</div>}
    </div>
  );
}

/** What is going on, in a corner where it moves nothing else. */
function Activity({ explorer }: { readonly explorer: Explorer }): VNode {
  const { busy, cancelled, status, saving } = explorer;
  return (
    <aside class="activity" aria-label="Activity">
      {saving.problem && <NoticeView explorer={explorer} notice={saving.problem} />}
      <div role="status">{!busy && status && <p>{status}</p>}</div>
      {busy && (
        <p class="working">
          {saving.busy ? 'Saving…' : 'Working…'}
          <button type="button" class="link" title="Esc" onClick={() => explorer.cancel()}>
            Cancel
          </button>
        </p>
      )}
      {!busy && cancelled && (
        <p>
          Cancelled.
          <button type="button" class="link" onClick={() => explorer.resume()}>
            Run again
          </button>
        </p>
      )}
    </aside>
  );
}

/** Takes files that are dropped anywhere, and Esc. Says whether files are being dragged over the page. */
function useWindowInput(explorer: Explorer): boolean {
  const [dragging, setDragging] = useState(false);
  useEffect(() => {
    const stop = new AbortController();
    // In the capture phase, ahead of the editor, which would paste a dropped file.
    const options = { signal: stop.signal, capture: true };
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      event.stopPropagation();
      setDragging(event.type === 'dragover' || (event.type === 'dragleave' && event.relatedTarget !== null));
      const { files } = event.dataTransfer;
      if (event.type === 'drop' && files.length > 0) explorer.openFiles([...files]);
    };
    const onKey = (event: KeyboardEvent): void => {
      if (event.key === 'Escape' && !document.querySelector(':popover-open')) explorer.cancel();
    };
    for (const type of ['dragover', 'dragleave', 'drop'] as const) window.addEventListener(type, onDrag, options);
    window.addEventListener('keydown', onKey, options);
    return () => stop.abort();
  }, [explorer]);
  return dragging;
}
