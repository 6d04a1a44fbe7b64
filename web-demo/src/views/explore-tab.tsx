import type { VNode } from 'preact';
import type { Explorer } from '../explorer.js';
import { nameOf } from '../files/source.js';
import { FilterBar } from './filter-bar.js';
import { NoticeView, Warnings } from './notices.js';
import { ResultPanel } from './result-panel.js';
import { RowsPanel } from './rows-panel.js';

interface Props {
  readonly explorer: Explorer;
  onPick(): void;
}

export function ExploreTab({ explorer, onPick }: Props): VNode {
  const { answers } = explorer;
  return (
    <main class="explore">
      <Warnings explorer={explorer} />
      {answers ? (
        <>
          <FilterBar explorer={explorer} answers={answers} />
          <ResultPanel explorer={explorer} answers={answers} />
          <RowsPanel explorer={explorer} answers={answers} />
        </>
      ) : (
        <div class="panel blank">
          <Blank explorer={explorer} onPick={onPick} />
        </div>
      )}
    </main>
  );
}

/** What the page shows while it has no table. */
function Blank({ explorer, onPick }: Props): VNode {
  const { opening, awaited, sample, source } = explorer;
  const { schema, ...untyped } = source?.options ?? {};
  if (opening.problem) {
    return (
      <>
        <NoticeView explorer={explorer} notice={opening.problem} />
        <div class="actions">
          {schema !== undefined && (
            <button type="button" onClick={() => explorer.setReading({ options: untyped })}>
              Undo the chosen types
            </button>
          )}
          <button type="button" popovertarget="reading">
            Reading options
          </button>
          <button type="button" onClick={() => explorer.resume()}>
            Try again
          </button>
        </div>
      </>
    );
  }
  if (opening.busy && source) {
    return (
      <>
        <h2 aria-live="polite">Reading {sample?.name ?? nameOf(source.files)}</h2>
        <progress aria-label="Reading" value={explorer.progress || undefined} />
        <p class="quiet">{explorer.step}</p>
      </>
    );
  }
  const files = awaited?.files;
  return (
    <>
      <h2>{awaited ? `This query is of ${awaited.name}` : 'No file is open'}</h2>
      <p class="quiet">
        {files
          ? 'This browser has a copy, made when you last opened it.'
          : 'Choose or drop a CSV, JSON, Parquet, Avro, Excel, Arrow or text file. It never leaves this machine.'}
      </p>
      <div class="actions">
        {files && (
          <button type="button" class="primary" onClick={() => explorer.openFiles(files)}>
            Reopen {awaited.name}
          </button>
        )}
        <button type="button" class={files ? undefined : 'primary'} onClick={onPick}>
          {awaited ? 'Choose the file' : 'Choose a file'}
        </button>
        {files && (
          <button type="button" onClick={() => explorer.forgetLast()}>
            Forget the copy
          </button>
        )}
      </div>
    </>
  );
}
