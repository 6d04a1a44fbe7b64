import { describe } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { joinsEqualTheModel, Point } from './model.js';

describe('in memory', () => joinsEqualTheModel(suiteContext({ classes: [Point], broadcastThreshold: '1KB' }), 120, 5));

describe('with spills', () =>
  joinsEqualTheModel(
    suiteContext({ classes: [Point], workers: 0, memory: '1MB', broadcastThreshold: '1KB' }),
    2400,
    2,
  ));
