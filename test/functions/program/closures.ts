// What users write. Each case runs under every toolchain, and fails by throwing.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import * as path from 'node:path';
import { threadId } from 'node:worker_threads';
import { parseExpressionAt } from 'acorn';
import { capture, createContext, perWorker } from 'millrace';
import picomatch from 'picomatch';
import { BadRow, check, convert, Frame, factor, Shape, Size, setFactor } from './library.js';

const ctx = createContext({ workers: 1 });
const on = (fn) => ctx.parallelize([1, 2, 3], { partitions: 3 }).map(fn).collect();
const gives = async (fn, expected) => assert.deepEqual(await on(fn), expected);

const isEven = (n) => n === 0 || isOdd(n - 1);
const isOdd = (n) => n !== 0 && isEven(n - 1);
function factorial(n) {
  return n < 2 ? 1 : n * factorial(n - 1);
}

const cases = {
  'outer variables'() {
    const stop = new Set([2]);
    const config = { nested: { since: new Date(5), big: 2n }, pattern: /3/ };
    const { nested } = config;
    return gives((n) => (stop.has(n) ? +nested.since : config.pattern.test(n) || config.nested.big), [2n, 5, true]);
  },
  async 'values as they are when each action starts'() {
    const scale = (n) => n * factor;
    await gives(scale, [1, 2, 3]);
    setFactor(5);
    await gives(scale, [5, 10, 15]);
  },
  'closures that share their text'() {
    const steps = [10, 100].map((by) => (n) => n + by);
    return gives((n) => steps.reduce((sum, step) => step(sum), n), [111, 112, 113]);
  },
  'helpers of another module, and an enum': () => gives((n) => convert(n) + Size.Large, [12, 14, 16]),
  recursion: () => gives((n) => `${factorial(n)} ${isEven(n)}`, ['1 false', '2 true', '6 false']),
  'inner named functions, generators and await': () =>
    gives(
      async (n) => {
        const double = (x) => x * 2;
        async function* upTo({ from = 1, ...rest }) {
          for (let i = from; i <= rest.to; i++) yield double(i);
        }
        let sum = 0;
        for await (const each of upTo({ to: n })) sum += each;
        return sum;
      },
      [2, 6, 12],
    ),
  'classes with inheritance, statics and private fields'() {
    Shape.unit = 'mm';
    return gives((n) => new Frame(n) instanceof Shape && Frame.describe(new Frame(n)), ['0mm', '3mm', '8mm']);
  },
  'an instance, and a bound method'() {
    const shape = new Shape(3);
    const describe = Shape.describe.bind(Shape);
    return gives((n) => shape.area + n + describe({ area: n })[0], ['101', '112', '123']);
  },
  'this, through capture'() {
    const owner = {
      by: 2,
      scale() {
        return capture(
          () => [this.by],
          (n) => n * this.by,
        );
      },
    };
    return gives(owner.scale(), [2, 4, 6]);
  },
  'a WeakMap, for the keys that travel too'() {
    const [keys, notes] = [[{ id: 1 }, new Shape(1), {}], new WeakMap()];
    notes.set(keys[0], 'plain').set(keys[1], 'shape');
    return gives((n) => notes.get(keys[n - 1]), ['plain', 'shape', undefined]);
  },
  'node: modules'() {
    const name = (n) => path.posix.join('a', createHash('sha256').update(`${n}`).digest('hex'));
    return gives(name, [1, 2, 3].map(name));
  },
  'an ES module package': () => gives((n) => parseExpressionAt(`${n}`, 0, { ecmaVersion: 2020 }).value, [1, 2, 3]),
  'a CommonJS package': () => gives((n) => picomatch('[12].txt')(`${n}.txt`), [true, true, false]),
  'import() in a callback': () => gives(async (n) => (await import('node:util')).format('%d', n), ['1', '2', '3']),
  async "the program's arguments and environment"() {
    process.env.SET_LATE = 'yes';
    const [seen] = await on(() => [process.env.SET_LATE, ...process.argv.slice(2)]);
    assert.deepEqual(seen, ['yes', ...process.argv.slice(2)]);
  },
  async perWorker() {
    const calls = perWorker(() => []);
    await gives(() => calls.get().push(0), [1, 2, 3]);
    await gives(() => calls.get().push(0), [4, 5, 6]);
    assert.equal(calls.get().length, 0);
  },
  async 'another thread'() {
    const [id] = await on(() => process.getBuiltinModule('worker_threads').threadId);
    assert.notEqual(id, threadId);
  },
  'a variable that is initialised lazily'() {
    let table: Map<number, string>;
    const build = () => new Map([[2, 'two']]);
    const prepare = () => {
      table ??= build();
      return table;
    };
    return gives((n) => prepare() && { table }.table.get(n), [undefined, 'two', undefined]);
  },
  'a base class that only extends names'() {
    class Base {
      one() {
        return 1;
      }
    }
    class Derived extends Base {}
    return gives((n) => n + new Derived().one(), [2, 3, 4]);
  },
  async 'an outer assignment is refused'() {
    let total = 0;
    const add = (n) => {
      total += n;
    };
    await assert.rejects(
      on((n) => add(n)),
      { code: 'OUTER_ASSIGNMENT', message: /accumulator/ },
    );
    assert.equal(total, 0);
  },
  async 'what cannot travel is refused with its chain'() {
    const pool = new EventEmitter();
    const enrich = (n) => pool.emit(n);
    const message = /^map at .* → \S+ → \S+: an instance of EventEmitter .*perWorker/;
    await assert.rejects(
      on((n) => enrich(n)),
      { code: 'NOT_SHIPPABLE', message },
    );
    await assert.rejects(
      on(() => ctx.range(1)),
      { code: 'NOT_SHIPPABLE' },
    );
  },
  async "a global of the driver's own is not silently missing"() {
    globalThis.ownLimit = 2;
    await assert.rejects(
      on((n) => n > globalThis.ownLimit),
      { code: 'NOT_SHIPPABLE', message: /ownLimit/ },
    );
  },
  async 'an error keeps its class, cause and fields, and points to the line'() {
    const error = await on((n) => check(n)).catch((thrown) => thrown);
    assert.ok(error instanceof BadRow && error.cause instanceof RangeError);
    assert.deepEqual([error.message, error.cause.message, error.row, error.partition], ['three', 'why', 7, 2]);
    assert.equal(`${path.basename(error.site.file)}:${error.site.line}`, 'library.ts:43');
    assert.match(error.stack, /library\.ts:43/);
    await gives((n) => n, [1, 2, 3]);
  },
};

/** The context is left open, as the program must exit all the same. */
export async function outcomes() {
  const found = {};
  for (const [name, run] of Object.entries(cases)) {
    found[name] = await (async () => run())().then(
      () => 'ok',
      (error) => `${error.message}`,
    );
  }
  return found;
}
