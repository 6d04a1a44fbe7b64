import { describe } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { joinsEqualTheModel, Point } from './model.js';

describe('in memory', () => joinsEqualTheModel(suiteContext({ classes: [Point], broadcastThreshold: '1KB' }), 200, 8));

describe('with spills', () =>
  joinsEqualTheModel(
    suiteContext({ classes: [Point], workers: 0, memory: '1MB', broadcastThreshold: '1KB' }),
    3000,
    2,
  ));
