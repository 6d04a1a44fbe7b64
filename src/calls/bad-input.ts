import { BadLines, type BadRow, type LineCounts, type Window } from './bad-lines.js';
import { LetterBox } from './letter-box.js';
import { isFraction } from './limit.js';
import type { CallScope, Policy } from './policy.js';

/** Where a format's reader puts the rows that it cannot read. */
export interface BadInputSink {
  add(row: BadRow): void;
  /** To be awaited after adding some. */
  relieve(): Promise<void> | undefined;
  /** For a reader that keeps no count of lines. */
  follow(window: Window): BadLines;
}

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
  const sink: BadInputSink = {
    add({ text, file, line, problem }) {
      box.rows++;
      box.add(text, { name: 'BadInput', message: problem }, { file, line });
    },
    relieve: () => box.relieve(),
    follow: (window) => new BadLines(window, sink, known),
  };
  const chunks = read(sink);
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
