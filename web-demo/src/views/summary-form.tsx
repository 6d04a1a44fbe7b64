import type { VNode } from 'preact';
import { type Column, columnNamed } from '../data/column.js';
import { AGGREGATES, columnsFor, groupOn, type Measure, PERIODS } from '../query/query.js';
import { Chip, Select } from './controls.js';
import type { PanelProps } from './rows-panel.js';

const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

export function SummaryForm({ explorer, answers }: PanelProps): VNode {
  const { columns } = answers.table;
  const { groups, measures } = explorer.query;
  const groupFor = (name: string) => groupOn(columnNamed(columns, name) as Column);
  const possible = Object.entries(AGGREGATES).filter(
    ([aggregate]) => aggregate === 'count' || columnsFor(aggregate as Measure['aggregate'], columns).length > 0,
  );
  const aggregates: Partial<typeof AGGREGATES> = Object.fromEntries(possible);
  const measureFor = (aggregate: Measure['aggregate'], wanted?: string): Measure => {
    const allowed = columnsFor(aggregate, columns);
    return { aggregate, column: (columnNamed(allowed, wanted) ?? allowed[0])?.name };
  };
  return (
    <div class="form">
      <fieldset class="chips" aria-label="Groups">
        <span class="quiet">Group by</span>
        {groups.map((group, at) => (
          <Chip
            key={at}
            label={`group ${at + 1}`}
            onRemove={() => explorer.setQuery({ groups: groups.toSpliced(at, 1) })}
          >
            <Select
              label="Column"
              value={group.column}
              choices={namesOf(columns)}
              onChange={(name) => explorer.setQuery({ groups: groups.with(at, groupFor(name)) })}
            />
            {columnNamed(columns, group.column)?.type === 'date' && (
              <Select
                label="Period"
                value={group.period ?? 'exact'}
                choices={{ ...PERIODS, exact: 'exact time' }}
                onChange={(period) =>
                  explorer.setQuery({
                    groups: groups.with(at, { ...group, period: period === 'exact' ? undefined : period }),
                  })
                }
              />
            )}
          </Chip>
        ))}
        <Select
          menu
          label="+ Group"
          choices={namesOf(columns)}
          onChange={(name) => explorer.setQuery({ groups: [...groups, groupFor(name)] })}
        />
      </fieldset>
      <fieldset class="chips" aria-label="Measures">
        <span class="quiet">Show</span>
        {measures.map(({ aggregate, column }, at) => (
          <Chip
            key={at}
            label={`measure ${at + 1}`}
            onRemove={() => explorer.setQuery({ measures: measures.toSpliced(at, 1) })}
          >
            <Select
              label="Aggregate"
              value={aggregate}
              choices={aggregates}
              onChange={(chosen) => explorer.setQuery({ measures: measures.with(at, measureFor(chosen, column)) })}
            />
            {aggregate !== 'count' && (
              <Select
                label="Column"
                value={column}
                choices={namesOf(columnsFor(aggregate, columns))}
                onChange={(name) => explorer.setQuery({ measures: measures.with(at, { aggregate, column: name }) })}
              />
            )}
          </Chip>
        ))}
        <Select
          menu
          label="+ Measure"
          choices={aggregates}
          onChange={(chosen) =>
            explorer.setQuery({ measures: [...measures, measureFor(chosen, measures.at(-1)?.column)] })
          }
        />
      </fieldset>
    </div>
  );
}
