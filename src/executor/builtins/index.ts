import * as actions from './actions.js';
import * as concurrent from './concurrent.js';
import * as elements from './elements.js';
import * as eventTime from './event-time.js';
import * as guarded from './guarded.js';
import * as joins from './joins.js';
import * as partitions from './partitions.js';
import * as pipe from './pipe.js';
import * as sampling from './sampling.js';
import * as saving from './saving.js';
import * as shuffles from './shuffles.js';
import * as sources from './sources.js';
import * as stateful from './stateful.js';
import * as statistics from './statistics.js';
import * as zips from './zips.js';

/**
 * The functions that operators are made of. They travel by name, and only their arguments are shipped, so operators work
 * where source cannot be evaluated. Each makes a `Transform`, a row callback or a setting.
 */
export const builtins = {
  ...actions,
  ...concurrent,
  ...elements,
  ...eventTime,
  ...guarded,
  ...joins,
  ...partitions,
  ...pipe,
  ...sampling,
  ...saving,
  ...shuffles,
  ...sources,
  ...stateful,
  ...statistics,
  ...zips,
};

export type Builtins = typeof builtins;
