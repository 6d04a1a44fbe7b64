import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { javascriptLanguage } from '@codemirror/lang-javascript';
import { bracketMatching, indentOnInput, syntaxHighlighting } from '@codemirror/language';
import { EditorState } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';

/** Without `run`, the code can only be read. Tab is left alone, so that a keyboard can leave the editor. */
export function createEditor(parent: HTMLElement, doc: string, run?: () => void): EditorView {
  const runs = (): boolean => {
    run?.();
    return true;
  };
  return new EditorView({
    parent,
    doc,
    extensions: [
      lineNumbers(),
      history(),
      // Code from a link must hide nothing, whether past the right edge or in characters that cannot be seen.
      EditorView.lineWrapping,
      highlightSpecialChars(),
      keymap.of([
        { key: 'Mod-Enter', run: runs },
        { key: 'Ctrl-Enter', run: runs },
        ...defaultKeymap,
        ...historyKeymap,
      ]),
      javascriptLanguage,
      indentOnInput(),
      bracketMatching(),
      syntaxHighlighting(classHighlighter),
      EditorState.readOnly.of(!run),
      EditorView.contentAttributes.of({ 'aria-label': 'Code' }),
    ],
  });
}
