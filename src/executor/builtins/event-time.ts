// For streaming queries. The work is in event-time/, which loads on first use.

import type * as eventTime from '../../event-time/index.js';
import type { Move } from '../../event-time/moves.js';
import { asPair } from '../fused-code.js';
import { continued, type Loop, type LoopTransform } from '../loop-input.js';
import type { Callback } from '../transform.js';

export function moveTimes(move: Move): LoopTransform {
  return {
    async open([input], scope) {
      const { moved } = (await scope.attempt.env.loadFormat('times')) as unknown as typeof eventTime;
      return moved(move, await continued(input, [], scope.attempt), { ...scope, asPair }) as Loop;
    },
  };
}

/** Turns every row into a dead letter. */
export function failWith(name: string, message: string): Callback {
  const error = Object.assign(new Error(message), { name });
  return () => {
    throw error;
  };
}
