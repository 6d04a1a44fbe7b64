// Operators with retry, timeout, rateLimit or onError. Their work is in calls/, which loads on first use.

import type { BadInputSink } from '../../calls/bad-input.js';
import type * as calls from '../../calls/index.js';
import type { CallType, Policy } from '../../calls/policy.js';
import { asPair, type Element } from '../fused-code.js';
import { continued, type LoopTransform } from '../loop-input.js';
import { resize } from '../resize.js';
import { inputKey, NO_NODE, type StepInput } from '../task.js';
import type { Callback, StepScope, Transform } from '../transform.js';
import { concurrently } from './concurrent.js';

/** A row that waits for its next try must not hold up the others for long. */
const RETRY_LOOKAHEAD = 32;

/** For `mapBatches` and the flatMaps it gives one array for each call, which the operator after it flattens. */
export function guarded(type: CallType, fn: Callback, when: Callback | undefined, policy: Policy): LoopTransform {
  return {
    async open([input], scope) {
      const { attempt, node } = scope;
      const [{ Guard }, place] = await load(scope);
      const guard = new Guard(type, fn, when, policy, { ...scope, ...place, asPair });
      const { call, keep } = guard;
      const { concurrency = 1, batchSize, retry } = policy;
      async function* batches(): AsyncIterable<unknown[]> {
        for await (const batch of batchSize ? resize(input.batches(), batchSize) : input.batches()) yield [batch];
      }
      const source = type === 'mapBatches' ? { ...input, batches } : input;
      const keeping: Element = { type: 'filter', fn: keep, node: NO_NODE };
      if (concurrency > 1) {
        const calling = concurrently('map', call, concurrency, retry && RETRY_LOOKAHEAD);
        return { chunks: guard.watch(scope.watched(calling([source], { ...scope, own: undefined }))), ops: [keeping] };
      }
      const ops: Element[] = [{ type: 'map', fn: call, node }, keeping];
      const loop = await continued(source === input ? input : { chunks: batches }, ops, attempt);
      return { ...loop, chunks: guard.watch(loop.chunks) };
    },
  };
}

/** `read` is a file source. */
export function settingAside(read: Transform, policy: Policy): Transform {
  return async function* (inputs, scope) {
    const [{ readSettingAside }, place] = await load(scope);
    const reading = (badInput: BadInputSink) => {
      const formatEnv = { value: { ...scope.attempt.formatEnv, badInput } };
      return read(inputs, { ...scope, attempt: Object.create(scope.attempt, { formatEnv }) });
    };
    yield* readSettingAside(reading, policy, { ...scope, ...place });
  };
}

async function load({ attempt, step, partition }: StepScope) {
  const { stage, inputs } = attempt.task;
  // What the cached steps of the task are computed from.
  const cached = new Set([...inputs.keys()].filter((key) => stage.steps.get(parseInt(key, 10))?.kind === 'cached'));
  for (const key of cached) for (const read of (inputs.get(key) as StepInput).reads) cached.add(inputKey(...read));
  const kept = cached.has(inputKey(step, partition)) || stage.steps.get(stage.root)?.kind === 'rowGroups';
  // The letters of a block wait for its end, so that they reach the program in order.
  const streaming = stage.sink.kind === 'rows' && stage.sink.streaming && !attempt.task.block;
  return [(await attempt.env.loadFormat('calls')) as unknown as typeof calls, { kept, streaming }] as const;
}
