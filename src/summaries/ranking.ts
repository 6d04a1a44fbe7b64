import { compareValues } from '../codec/order.js';
import { compareNumeric, isBlank, isNumeric } from './numeric-text.js';
import type { Reducer, Setting } from './reducer.js';

type Entry = [rank: unknown, value: unknown];
type Compare = (a: never, b: never) => number;

/**
 * The best entries so far. Text goes by value if all of a group's text is numeric, and otherwise by code unit. That is
 * known only at the end, so text is ranked both ways until a word turns up.
 */
export interface Ranking {
  others: Entry[];
  texts: Entry[] | undefined;
  /** Undefined before any text, and again after a word. */
  numeric: Entry[] | undefined;
}

export function rankingOf(others: Entry[]): Ranking {
  return { others, texts: undefined, numeric: undefined };
}

/** Keeps lists of under 2n entries. Once one has n, those are in order, and the last of them is the one to beat. */
class Leaders {
  private readonly order: (a: Entry, b: Entry) => number;

  constructor(
    private readonly n: number,
    private readonly sign: number,
    private readonly compare: Compare,
  ) {
    this.order = (a, b) => sign * compare(a[0] as never, b[0] as never);
  }

  admits(list: Entry[], rank: unknown): boolean {
    return list.length < this.n || this.sign * this.compare(rank as never, list[this.n - 1][0] as never) < 0;
  }

  put(list: Entry[], entry: Entry): void {
    const { n } = this;
    if (n === 1) list[0] = entry;
    else if (list.push(entry) % n === 0) list.sort(this.order).length = n;
  }

  merge(list: Entry[], later: readonly Entry[]): Entry[] {
    for (const entry of later) if (this.admits(list, entry[0])) this.put(list, entry);
    return list;
  }

  best(list: readonly Entry[]): Entry[] {
    return list.toSorted(this.order).slice(0, this.n);
  }
}

/** Gives a list of the `n` best values, or with no `n` the best one. Of equal ranks, the earlier wins. */
export function ranking(setting: Setting, descending: boolean, n?: number): Reducer<Ranking> {
  const leaders = (compare: Compare) => new Leaders(n ?? 1, descending ? -1 : 1, compare);
  const plain = leaders(compareValues);
  const byValue = leaders(compareNumeric);
  const offer = (by: Leaders, list: Entry[], value: unknown, rank: unknown): void => {
    if (!by.admits(list, rank)) return;
    const kept = setting.keep(value);
    by.put(list, [rank === value ? kept : setting.keep(rank), kept]);
  };
  const best = ({ others, texts, numeric }: Ranking): readonly Entry[] => {
    if (!texts) return others.length > 1 ? plain.best(others) : others;
    if (!numeric || numeric.length + others.length === 0) return plain.best([...others, ...texts]);
    return plain.best([...others, ...byValue.best(numeric).map(([rank, value]): Entry => [Number(rank), value])]);
  };
  return {
    start: () => rankingOf([]),
    add(state, value, rank) {
      if (typeof rank !== 'string') {
        offer(plain, state.others, value, rank);
        return state;
      }
      if (!state.texts) [state.texts, state.numeric] = [[], []];
      offer(plain, state.texts, value, rank);
      if (state.numeric && isNumeric(rank)) offer(byValue, state.numeric, value, rank);
      else if (state.numeric && !isBlank(rank)) state.numeric = undefined;
      return state;
    },
    merge(state, later) {
      plain.merge(state.others, later.others);
      if (!state.texts) [state.texts, state.numeric] = [later.texts, later.numeric];
      else if (later.texts) {
        plain.merge(state.texts, later.texts);
        state.numeric = state.numeric && later.numeric && byValue.merge(state.numeric, later.numeric);
      }
      return state;
    },
    finish: (state) => (n === undefined ? (best(state)[0]?.[1] ?? null) : best(state).map((entry) => entry[1])),
  };
}
