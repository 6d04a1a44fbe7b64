import type { VNode } from 'preact';
import { useId, useRef } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import type { Column } from '../query/columns.js';
import { faultOf } from '../query/conditions.js';
import {
  AGGREGATES,
  type Filter,
  measuresFor,
  needsValue,
  ORDERS,
  PERIODS,
  type Query,
  TESTS,
} from '../query/query.js';
import { byName, Select } from './select.js';

const LIMITS = [10, 100, 1000, 0].map((limit) => [String(limit), limit ? limit.toLocaleString() : 'all'] as const);

export function QueryPanel({ explorer }: { readonly explorer: Explorer }): VNode {
  const { query, opened, edited, source } = explorer;
  const submit = (event: Event): void => {
    event.preventDefault();
    void explorer.run();
  };
  return (
    <form class="card query" aria-label="Query" onSubmit={submit}>
      <h2>Query</h2>
      {edited !== undefined && <p class="note">The pipeline's code has been edited, and runs in place of this form.</p>}
      {query && opened && (
        <fieldset disabled={edited !== undefined}>
          <Fields query={query} columns={opened.columns} change={(change) => explorer.setQuery(change)} />
        </fieldset>
      )}
      <button type="submit" class="primary" disabled={!source} aria-keyshortcuts="Control+Enter Meta+Enter">
        Run query
      </button>
    </form>
  );
}

interface FieldsProps {
  readonly query: Query;
  readonly columns: readonly Column[];
  change(change: Partial<Query>): void;
}

function Fields({ query, columns, change }: FieldsProps): VNode {
  const { filters } = query;
  const add = useRef<HTMLButtonElement>(null);
  const measures = measuresFor(query.aggregate, columns);
  const aggregates = Object.entries(AGGREGATES).filter(
    ([name]) => name === 'count' || measuresFor(name as Query['aggregate'], columns).length > 0,
  );
  const named = (name: string) => columns.find((column) => column.name === name);
  const addFilter = (): void => {
    change({ filters: [...filters, { column: (measures[0] ?? columns[0]).name, test: 'eq', value: '' }] });
    add.current?.previousElementSibling?.querySelector('select')?.focus();
  };
  const setFilter = (index: number, filter: Filter | undefined): void => {
    change({ filters: filters.toSpliced(index, 1, ...(filter ? [filter] : [])) });
    if (!filter) add.current?.focus();
  };
  return (
    <>
      {filters.map((filter, index) => (
        <FilterRow
          key={index}
          name={`Filter ${index + 1}`}
          filter={filter}
          columns={columns}
          change={(changed) => setFilter(index, changed)}
        />
      ))}
      <button ref={add} type="button" class="link" disabled={columns.length === 0} onClick={addFilter}>
        + Add a filter
      </button>
      <div class="row">
        <Select
          label="Group by"
          value={query.group}
          choices={[['', '(nothing)'], ...byName(columns)]}
          onChange={(group) => change({ group, order: named(group)?.type === 'date' ? 'group' : 'highest' })}
        />
        {named(query.group)?.type === 'date' && (
          <Select
            label="Period"
            value={query.period}
            choices={Object.entries(PERIODS)}
            onChange={(period) => change({ period })}
          />
        )}
      </div>
      <div class="row">
        <Select
          label="Aggregate"
          value={query.aggregate}
          choices={aggregates}
          onChange={(aggregate) => change({ aggregate })}
        />
        {measures.length > 0 && (
          <Select
            label="Of column"
            value={query.measure}
            choices={byName(measures)}
            onChange={(measure) => change({ measure })}
          />
        )}
      </div>
      <div class="row">
        <Select
          label="Order"
          value={query.order}
          choices={Object.entries(ORDERS)}
          onChange={(order) => change({ order })}
        />
        <Select
          label="Limit"
          value={String(query.limit)}
          choices={LIMITS}
          onChange={(limit) => change({ limit: Number(limit) })}
        />
      </div>
    </>
  );
}

interface FilterProps {
  readonly name: string;
  readonly filter: Filter;
  readonly columns: readonly Column[];
  change(filter: Filter | undefined): void;
}

function FilterRow({ name, filter, columns, change }: FilterProps): VNode {
  const list = useId();
  const column = columns.find((one) => one.name === filter.column) as Column;
  return (
    <div class="filter">
      <Select
        bare
        label={`${name} column`}
        value={filter.column}
        choices={byName(columns)}
        onChange={(chosen) => change({ ...filter, column: chosen, value: '' })}
      />
      <Select
        bare
        label={`${name} test`}
        value={filter.test}
        choices={Object.entries(TESTS[column.type])}
        onChange={(test) => change({ ...filter, test })}
      />
      <button
        type="button"
        class="remove"
        aria-label={`Remove ${name.toLowerCase()}`}
        onClick={() => change(undefined)}
      >
        ×
      </button>
      {needsValue(filter.test) && (
        <input
          {...(column.type === 'date' ? { type: 'date' as const } : { type: 'text' as const, list })}
          aria-label={`${name} value`}
          aria-invalid={faultOf(filter, column) !== undefined}
          placeholder="any value"
          autocapitalize="off"
          value={filter.value}
          onInput={(event) => change({ ...filter, value: event.currentTarget.value })}
        />
      )}
      <datalist id={list}>
        {column.examples.map((example) => (
          <option key={example} value={example} />
        ))}
      </datalist>
    </div>
  );
}
