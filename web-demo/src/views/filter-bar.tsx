import type { VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { type Column, columnNamed } from '../data/column.js';
import { faultOf } from '../query/filters.js';
import { type Filter, TESTS, type Test, testsFor } from '../query/query.js';
import { counted, numberText } from '../text/numbers.js';
import { Chip, Select, TextInput } from './controls.js';
import type { PanelProps } from './rows-panel.js';

export function FilterBar({ explorer, answers }: PanelProps): VNode {
  const { columns, size: total, mark } = answers.table;
  const { filters } = explorer.query;
  const { size } = answers;
  const isAll = size === total || filters.length === 0;
  const faults = filters.map((filter) => faultOf(filter, columns));
  const bar = useRef<HTMLDivElement>(null);
  const added = useRef(false);
  useLayoutEffect(() => {
    if (added.current) bar.current?.querySelector<HTMLElement>('.chip:last-of-type input')?.focus();
    added.current = false;
  }, [filters.length]);
  const add = (name: string): void => {
    const [test] = testsFor(columnNamed(columns, name) as Column);
    added.current = true;
    explorer.setQuery({ filters: [...filters, { column: name, test, values: [] }] });
  };
  return (
    <section class="filters" aria-label="Filters">
      <p class="count" role="status" aria-busy={answers.rows.busy && answers.histograms.busy}>
        {!isAll && (
          <>
            <strong>{size === undefined ? '…' : numberText(size, { mark, grouped: true })}</strong> of{' '}
          </>
        )}
        {isAll ? <strong>{counted(total, 'row', mark)}</strong> : counted(total, 'row', mark)}
      </p>
      <div class="chips" ref={bar}>
        {filters.map((filter, at) => (
          <FilterChip
            key={at}
            filter={filter}
            column={columnNamed(columns, filter.column)}
            invalid={faults[at] !== undefined}
            onChange={(changed) =>
              explorer.setQuery({ filters: changed ? filters.with(at, changed) : filters.toSpliced(at, 1) })
            }
          />
        ))}
        <Select menu label="+ Filter" choices={columns.map(({ name }) => name)} onChange={add} />
        {filters.length > 1 && (
          <button type="button" class="link" onClick={() => explorer.setQuery({ filters: [] })}>
            Clear all
          </button>
        )}
      </div>
      {faults.some(Boolean) && (
        <p class="fault" role="alert">
          {faults.filter(Boolean).join(' ')} Until then it is not applied.
        </p>
      )}
    </section>
  );
}

interface Props {
  readonly filter: Filter;
  readonly column: Column | undefined;
  readonly invalid: boolean;
  onChange(filter: Filter | undefined): void;
}

function FilterChip({ filter, column, invalid, onChange }: Props): VNode {
  const { column: name, test, values } = filter;
  const [first = '', second = ''] = values;
  const suggestions = useId();
  const isRange = test === 'between' || test === 'length';
  // Only a brush makes a list.
  const tests = (column ? testsFor(column) : []).filter((each) => each !== 'oneOf');
  const choices = Object.fromEntries([...new Set([...tests, test])].map((each) => [each, TESTS[each]]));
  const set = (...changed: string[]): void => onChange({ ...filter, values: changed });
  return (
    <Chip label={`the filter on ${name}`} onRemove={() => onChange(undefined)}>
      <strong>{name}</strong>
      <Select
        label="Test"
        value={test}
        choices={choices}
        onChange={(chosen) => onChange({ ...filter, test: chosen as Test, values: values.slice(0, 1) })}
      />
      {test === 'oneOf' && <span title={values.join('\n')}>{values.join(', ')}</span>}
      {test !== 'oneOf' && test !== 'empty' && test !== 'present' && (
        <TextInput
          label="Value"
          value={first}
          placeholder={isRange ? 'any' : column?.type === 'date' ? '2024-01-31' : undefined}
          invalid={invalid}
          list={column?.bins.kind === 'values' ? suggestions : undefined}
          onChange={(text) => (isRange ? set(text, second) : set(text))}
        />
      )}
      {isRange && (
        <>
          <span class="quiet">{column?.type === 'date' ? 'before' : 'below'}</span>
          <TextInput
            label="Below"
            value={second}
            placeholder="any"
            invalid={invalid}
            onChange={(text) => set(first, text)}
          />
        </>
      )}
      {column?.bins.kind === 'values' && (
        <datalist id={suggestions}>
          {column.bins.values.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      )}
    </Chip>
  );
}
