import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import icon from '../../icon.svg';
import type { Explorer } from '../explorer.js';
import { DataPanel } from './data-panel.js';
import { Editor } from './editor.js';
import { EnginePanel } from './engine-panel.js';
import { QueryPanel } from './query-panel.js';
import { ResultPanel } from './result-panel.js';

export function App({ explorer }: { readonly explorer: Explorer }): VNode {
  const dragging = useWindowInput(explorer);
  const dashboard = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const element = Object.assign(document.createElement('millrace-dashboard'), { context: explorer.ctx });
    dashboard.current?.replaceChildren(element);
  }, [explorer.ctx]);
  return (
    <>
      <header class="masthead">
        <img src={icon} alt="" width="28" height="28" />
        <h1>Millrace Explorer</h1>
        <p>Query gigabytes in this tab, on every core. Your files never leave this machine.</p>
      </header>
      <main>
        <div class="side">
          <DataPanel explorer={explorer} />
          <QueryPanel explorer={explorer} />
          <EnginePanel explorer={explorer} />
        </div>
        <div class="work">
          <ResultPanel explorer={explorer} />
          <Editor explorer={explorer} />
          <section class="dashboard" aria-label="Dashboard">
            <h2>Dashboard</h2>
            <div ref={dashboard} />
          </section>
        </div>
      </main>
      {dragging && <div class="drop">Drop to open</div>}
    </>
  );
}

/** Takes files that are dropped anywhere, and the shortcuts. Says whether files are being dragged over the page. */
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
      if (event.type === 'drop' && files.length > 0) void explorer.openFiles([...files]);
    };
    const onKey = (event: KeyboardEvent): void => {
      if (event.key === 'Escape') explorer.cancel();
      if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      event.stopPropagation();
      void explorer.run();
    };
    for (const type of ['dragover', 'dragleave', 'drop'] as const) window.addEventListener(type, onDrag, options);
    window.addEventListener('keydown', onKey, options);
    return () => stop.abort();
  }, [explorer]);
  return dragging;
}
