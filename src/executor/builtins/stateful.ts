import type { Logic } from '../../state/protocol.js';
import { surroundingsOf } from '../summaries.js';
import type { Transform } from '../transform.js';

type Tasks = typeof import('../../state/index.js');

/** One of the tasks of a stream's stateful step. `keepsLate` is no param, since the optimiser must see it. */
export function stateful(task: keyof Tasks, logic?: Logic, keepsLate = false): Transform {
  return async function* ([input], { attempt, partition, param }) {
    const tasks = (await attempt.env.loadFormat('state')) as unknown as Tasks;
    const surroundings = surroundingsOf(attempt);
    yield* tasks[task]({
      attempt,
      surroundings,
      partition,
      order: { ...(param as object), keepsLate } as never,
      logic: logic as Logic,
      input: input?.into,
    });
  };
}
