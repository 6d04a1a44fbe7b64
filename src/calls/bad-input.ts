import { BadLines, type LineCounts, type Window } from './bad-lines.js';
import { LetterBox } from './letter-box.js';
import { isFraction } from './limit.js';
import type { CallScope, Policy } from './policy.js';

/** Where a text format's reader puts the rows that it cannot read. */
export type BadInputSink = (window: Window) => BadLines;

type Emit = (row: unknown) => unknown;
type Chunk = readonly unknown[] | { scan(emit: Emit): unknown };

/** The chunks of one split, whose bad rows become dead letters. */
export async function* readSettingAside<C extends Chunk>(
  read: (sink: BadInputSink) => AsyncIterable<C>,
  policy: Policy,
  scope: CallScope,
): AsyncIterable<C> {
  const { env, task } = scope.attempt;
  const box = new LetterBox(policy, scope);
  const known = await env.memo(task.job, `lines ${policy.id}`, async (): Promise<LineCounts> => new Map());
  const chunks = read((window) => new BadLines(window, box, known));
  // Only a fraction needs the good rows counted.
  yield* box.watch(isFraction(policy.letters?.limit as number) ? (counting(chunks, box) as AsyncIterable<C>) : chunks);
}

async function* counting(chunks: AsyncIterable<Chunk>, box: LetterBox): AsyncIterable<Chunk> {
  for await (const chunk of chunks) {
    if ('scan' in chunk) {
      yield {
        scan: (emit) =>
          chunk.scan((row) => {
            box.rows++;
            return emit(row);
          }),
      };
    } else {
      box.rows += chunk.length;
      yield chunk;
    }
  }
}
