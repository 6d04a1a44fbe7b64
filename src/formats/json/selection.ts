import { itemNeed, type Need, neededFields } from '../../schema/need.js';

/** What to build of a value, whichever type it turns out to have in a row. */
export interface Selection {
  /** For an object. Undefined if it is needed whole. */
  readonly fields: readonly (readonly [name: string, selection: Selection])[] | undefined;
  /** For an array. Undefined if only its length is needed. */
  readonly items: Selection | undefined;
}

export const WHOLE: Selection = {
  fields: undefined,
  get items() {
    return WHOLE;
  },
};

/** Beyond this many objects and fields, the loop would be too long for V8 to optimise. */
const MAX_PARTS = 400;
/** UTF-8 has no bytes for such a name. */
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Undefined if nothing is needed. */
export function selectionOf(need: Need): Selection | undefined {
  let room = MAX_PARTS;
  const select = (part: Need): Selection => {
    const needed = neededFields(part);
    const items = itemNeed(part);
    room -= 1 + (needed?.size ?? 0);
    if (room < 0 || (!needed && items === 'all')) return WHOLE;
    const named = needed && ![...needed.keys()].some((name) => LONE_SURROGATE.test(name));
    return {
      fields: named ? [...needed].map(([name, each]) => [name, each === 'all' ? WHOLE : select(each)]) : undefined,
      items: items === 'none' ? undefined : select(items),
    };
  };
  return need === 'none' ? undefined : select(need);
}
