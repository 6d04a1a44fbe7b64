import type { VNode } from 'preact';
import type { Explorer } from '../explorer.js';
import { FORMATS } from '../files/source.js';
import type { Notice } from '../notice.js';
import { mergeOptions } from '../text/options.js';

interface Props {
  readonly explorer: Explorer;
  readonly notice: Notice;
  /** A warning can be dismissed. Anything else is an error. */
  readonly warning?: boolean;
}

export function NoticeView({ explorer, notice, warning }: Props): VNode {
  const { source } = explorer;
  return (
    <div class={warning ? 'notice warning' : 'notice'} role={warning ? 'note' : 'alert'}>
      <p>
        <strong>{notice.title}.</strong> {notice.message}
      </p>
      {source &&
        notice.remedies.map((remedy) => (
          <button
            key={JSON.stringify(remedy)}
            type="button"
            onClick={() => explorer.setReading({ options: mergeOptions(source.options, remedy) })}
          >
            Use <code>{JSON.stringify(remedy).slice(1, -1)}</code>
          </button>
        ))}
      {notice.format && (
        <button type="button" onClick={() => explorer.setReading({ format: notice.format })}>
          Read it as {FORMATS[notice.format]}
        </button>
      )}
      {warning && (
        <button type="button" class="close" aria-label="Dismiss" onClick={() => explorer.dismiss(notice)}>
          ×
        </button>
      )}
    </div>
  );
}

export function Warnings({ explorer }: { readonly explorer: Explorer }): VNode {
  return (
    <div class="warnings" aria-live="polite">
      {explorer.notices.map((notice) => (
        <NoticeView key={notice.message} explorer={explorer} notice={notice} warning />
      ))}
    </div>
  );
}
