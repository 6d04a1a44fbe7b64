import type { EditorView } from '@codemirror/view';
import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

interface Props {
  readonly code: string;
  /** Makes the code editable. */
  onRun?(code: string): void;
}

/** The editor is large, so it loads when it is first shown. */
export function CodeView({ code, onRun }: Props): VNode {
  const parent = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView | undefined>(undefined);
  const run = (): void => editor.current && onRun?.(editor.current.state.doc.toString());
  useEffect(() => {
    const doc = editor.current?.state.doc;
    if (doc && doc.toString() !== code)
      editor.current?.dispatch({ changes: { from: 0, to: doc.length, insert: code } });
    let wanted = true;
    void import('./editor.js').then(({ createEditor }) => {
      if (wanted) editor.current ??= createEditor(parent.current as HTMLElement, code, onRun && run);
    });
    return () => {
      wanted = false;
    };
  }, [code]);
  useEffect(() => () => editor.current?.destroy(), []);
  return (
    <div class="code">
      <div ref={parent} class="editor" />
      {onRun && (
        <footer>
          <button type="button" class="primary" title="Ctrl+Enter" onClick={run}>
            Run code
          </button>
          <p class="quiet">
            <code>rows</code> has the filtered rows and <code>data</code> all of them. Also in scope: <code>ctx</code>,{' '}
            <code>agg</code>, <code>capture</code> and <code>signal</code>.
          </p>
        </footer>
      )}
    </div>
  );
}
