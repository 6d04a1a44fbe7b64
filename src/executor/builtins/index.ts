import * as actions from './actions.js';
import * as concurrent from './concurrent.js';
import * as elements from './elements.js';
import * as joins from './joins.js';
import * as partitions from './partitions.js';
import * as saving from './saving.js';
import * as shuffles from './shuffles.js';
import * as sources from './sources.js';

/**
 * The functions that operators are made of. They travel by name, and only their arguments are shipped, so operators work
 * where source cannot be evaluated. Each makes a `Transform`, a row callback or a setting.
 */
export const builtins = {
  ...actions,
  ...concurrent,
  ...elements,
  ...joins,
  ...partitions,
  ...saving,
  ...shuffles,
  ...sources,
};

export type Builtins = typeof builtins;
