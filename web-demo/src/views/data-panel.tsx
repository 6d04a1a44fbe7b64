import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import { SAMPLES } from '../samples.js';
import { bytesOf, FORMATS, nameOf, type Source } from '../source.js';
import { counted, sizeOf } from '../summary.js';
import { Select } from './select.js';

const ENCODINGS = {
  'utf-8': 'UTF-8',
  'utf-16le': 'UTF-16',
  'windows-1252': 'Western (1252)',
  'windows-1250': 'Central European (1250)',
  'windows-1251': 'Cyrillic (1251)',
};

export function DataPanel({ explorer }: { readonly explorer: Explorer }): VNode {
  const { source, sample } = explorer;
  const picker = useRef<HTMLInputElement>(null);
  const pick = (input: HTMLInputElement): void => {
    if (input.files?.length) void explorer.openFiles([...input.files]);
    // So that the same file can be chosen again after it has changed.
    input.value = '';
  };
  return (
    <section class="card data" aria-label="Data">
      <h2>Data</h2>
      <button type="button" class="picker" onClick={() => picker.current?.click()}>
        <strong>Open a file</strong>
        <span class="quiet">or drop CSV, JSON, Parquet or text here</span>
      </button>
      <input ref={picker} type="file" multiple hidden onChange={(event) => pick(event.currentTarget)} />
      <Select
        label="Sample"
        value={sample?.name ?? ''}
        choices={[...(sample ? [] : [['', 'Choose a sample'] as const]), ...SAMPLES.map(choiceOf)]}
        onChange={(name) => void explorer.openSample(SAMPLES.find((one) => one.name === name) ?? SAMPLES[0])}
      />
      {source && (
        <>
          <p class="file">
            <strong>{nameOf(source)}</strong>{' '}
            <span class="quiet">
              {sizeOf(bytesOf(source))}
              {explorer.rows !== undefined && `, ${counted(explorer.rows, source.format === 'text' ? 'line' : 'row')}`}
            </span>
            {sample && <small>Source: {sample.credit}</small>}
          </p>
          <Reading explorer={explorer} source={source} />
        </>
      )}
    </section>
  );
}

function choiceOf({ name, title }: (typeof SAMPLES)[number]): [string, string] {
  return [name, title];
}

function Reading({ explorer, source }: { readonly explorer: Explorer; readonly source: Source }): VNode {
  const details = useRef<HTMLDetailsElement>(null);
  const options = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (explorer.problem?.aboutInput && details.current) details.current.open = true;
  }, [explorer.problem]);
  // Not a bound value, which each redraw would put back while it is being typed.
  useEffect(() => {
    if (options.current) options.current.value = source.options;
  }, [source]);
  const { format } = source;
  return (
    <details ref={details}>
      <summary>Reading options</summary>
      <div class="fields">
        <Select
          label="Format"
          value={format}
          choices={Object.entries(FORMATS)}
          onChange={(chosen) => explorer.setReading({ format: chosen, options: '' })}
        />
        {format !== 'parquet' && format !== 'avro' && (
          <Select
            label="Encoding"
            value={source.encoding}
            choices={Object.entries(ENCODINGS)}
            onChange={(encoding) => explorer.setReading({ encoding })}
          />
        )}
        <label class="field wide">
          <span>Other options, as JSON</span>
          <input
            ref={options}
            class="mono"
            spellcheck={false}
            autocapitalize="off"
            placeholder={format === 'csv' ? '{"delimiter": ";"}' : '{}'}
            onChange={(event) => explorer.setReading({ options: event.currentTarget.value })}
          />
        </label>
        {(format === 'csv' || format === 'json') && (
          <label class="check wide">
            <input
              type="checkbox"
              checked={source.skipBadRows}
              onChange={() => explorer.setReading({ skipBadRows: !source.skipBadRows })}
            />
            Skip bad rows, and count them
          </label>
        )}
      </div>
    </details>
  );
}
