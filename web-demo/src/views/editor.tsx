import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { javascriptLanguage } from '@codemirror/lang-javascript';
import { bracketMatching, indentOnInput, syntaxHighlighting } from '@codemirror/language';
import { EditorView, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Explorer } from '../explorer.js';

export function Editor({ explorer }: { readonly explorer: Explorer }): VNode {
  const { code, edited } = explorer;
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView | undefined>(undefined);
  useLayoutEffect(() => {
    const editor = new EditorView({
      parent: parent.current as HTMLElement,
      // Tab is left alone, so that a keyboard can leave the editor.
      extensions: [
        lineNumbers(),
        history(),
        EditorView.lineWrapping,
        keymap.of([...defaultKeymap, ...historyKeymap]),
        javascriptLanguage,
        indentOnInput(),
        bracketMatching(),
        syntaxHighlighting(classHighlighter),
        EditorView.contentAttributes.of({ 'aria-label': 'Pipeline code' }),
        EditorView.updateListener.of(({ docChanged, state }) => {
          if (docChanged && state.doc.toString() !== explorer.code) explorer.setCode(state.doc.toString());
        }),
      ],
    });
    view.current = editor;
    return () => editor.destroy();
  }, [explorer]);
  useLayoutEffect(() => {
    const doc = view.current?.state.doc;
    if (doc && doc.toString() !== code) view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: code } });
  }, [code]);
  return (
    <section class="card pipeline" aria-label="Pipeline">
      <header>
        <h2>Pipeline</h2>
        {edited !== undefined && (
          <button type="button" onClick={() => explorer.setCode(undefined)}>
            Back to the form
          </button>
        )}
        <button type="button" disabled={!explorer.source} onClick={() => void explorer.run()}>
          Run code
        </button>
      </header>
      <div ref={parent} class="editor" />
      <p class="quiet">
        Edit freely, and press <kbd>Ctrl</kbd> <kbd>Enter</kbd>. <code>data</code> is the file's rows; <code>ctx</code>,{' '}
        <code>capture</code> and <code>signal</code> are in scope. Return a dataset, an array, a map or a value.
      </p>
    </section>
  );
}
