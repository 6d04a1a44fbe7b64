import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import { SAMPLES } from '../files/samples.js';
import { bytesOf, FORMATS, nameOf, type Source } from '../files/source.js';
import { bytesText } from '../text/numbers.js';
import { parseOptions } from '../text/options.js';
import { Field, Select, TextInput } from './controls.js';

const ENCODINGS = {
  'utf-8': 'UTF-8',
  'utf-16le': 'UTF-16',
  'windows-1252': 'Western (1252)',
  'windows-1250': 'Central European (1250)',
  'windows-1251': 'Cyrillic (1251)',
};

export function FileBar({ explorer, onPick }: { readonly explorer: Explorer; onPick(): void }): VNode {
  const { source, sample, sheets, last } = explorer;
  const sheet = source?.options.sheet ?? sheets.find(({ hidden }) => !hidden)?.name;
  return (
    <div class="file">
      {source && (
        <p title={sample && `Source: ${sample.credit}`}>
          <strong>{sample?.name ?? nameOf(source.files)}</strong>{' '}
          {source.files.length > 0 && <span class="quiet">{bytesText(bytesOf(source.files))}</span>}
        </p>
      )}
      {source && sheets.length > 1 && (
        <Select
          label="Sheet"
          value={typeof sheet === 'number' ? sheets[sheet]?.name : String(sheet)}
          choices={sheets.map(({ name }) => name)}
          onChange={(name) => explorer.setReading({ options: { sheet: name } })}
        />
      )}
      {source && (
        <button type="button" popovertarget="reading">
          Options
        </button>
      )}
      {sample && last?.files && (
        <button type="button" class="again" onClick={() => explorer.openFiles(last.files ?? [])}>
          Reopen {last.name}
        </button>
      )}
      <Select
        menu
        label="Samples"
        choices={Object.fromEntries(SAMPLES.map(({ name, title }) => [name, title]))}
        onChange={(name) => explorer.openSample(SAMPLES.find((each) => each.name === name) ?? SAMPLES[0])}
      />
      <button type="button" class="primary" onClick={onPick}>
        Open a file
      </button>
      {source && <ReadingOptions explorer={explorer} source={source} />}
    </div>
  );
}

function ReadingOptions({ explorer, source }: { readonly explorer: Explorer; readonly source: Source }): VNode {
  const { format, options } = source;
  const { sample, last } = explorer;
  const [malformed, setMalformed] = useState(false);
  const set = (change: object): void => explorer.setReading({ options: { ...options, ...change } });
  return (
    <section id="reading" popover="auto" aria-label="Reading options">
      <h2>How the file is read</h2>
      <Select
        labelled
        label="Format"
        value={format}
        choices={FORMATS}
        onChange={(chosen) => explorer.setReading({ format: chosen, options: {} })}
      />
      {['csv', 'json', 'lines', 'words'].includes(format) && (
        <Select
          labelled
          label="Encoding"
          value={String(options.encoding ?? 'utf-8')}
          choices={ENCODINGS}
          onChange={(encoding) => set({ encoding })}
        />
      )}
      {['csv', 'json', 'xlsx'].includes(format) && (
        <label class="check">
          <input
            type="checkbox"
            checked={options.onError === 'skip'}
            onChange={({ currentTarget }) => set({ onError: currentTarget.checked ? 'skip' : undefined })}
          />
          Skip bad rows, and count them
        </label>
      )}
      <Field label="All of the reader's options">
        <TextInput
          label="All of the reader's options"
          value={JSON.stringify(options).replace(/^\{\}$/, '')}
          placeholder={format === 'csv' ? "{ delimiter: ';', nullValues: ['NA'] }" : '{}'}
          invalid={malformed}
          onChange={(text) => {
            const parsed = parseOptions(text);
            setMalformed(!parsed);
            if (parsed) explorer.setReading({ options: parsed });
          }}
        />
      </Field>
      {malformed && (
        <p class="fault" role="alert">
          The options must be an object, such as {"{ delimiter: ';' }"}.
        </p>
      )}
      <p class="quiet">{sample ? `Source: ${sample.credit}` : 'Your files never leave this machine.'}</p>
      {last && (
        <button type="button" onClick={() => explorer.forgetLast()}>
          Forget this browser's copy of {last.name}
        </button>
      )}
    </section>
  );
}
