// What users write in a page. Each case gives what it found, and what is right.
import { agg, capture, createContext, perWorker } from 'millrace';
import { stream, tumbling } from 'millrace/stream';
import * as barrel from './barrel';
import { kebabCase, units } from './barrel';
import * as helpers from './helpers';
import { above, applyAll, lengthOf, month, onlyInDevelopment, settings, steps } from './helpers';
import { BadRow, check, convert, Frame, factor, Shape, Size, setFactor } from './library';
import { triple } from './odd';

const warnings: string[] = [];
export const ctx = createContext({ workers: 1, warnings: ({ code }) => warnings.push(code) });
const rows = () => ctx.parallelize([1, 2, 3], { partitions: 2 });
const on = (fn) => rows().map(fn).collect();
const gives = async (fn, expected) => [await on(fn), expected];
const failure = (fn) => on(fn).catch((error) => error);
const refuses = async (fn, pattern: RegExp) => {
  const { code, message } = await failure(fn);
  return [pattern.test(`${code} ${message}`) || message, true];
};

const isEven = (n) => n === 0 || isOdd(n - 1);
const isOdd = (n) => n !== 0 && isEven(n - 1);
const early = hoisted(2);
const isLarge = helpers.above(2);
function hoisted(n: number, by = 10) {
  return n * by;
}

class Pricer {
  rate = 2;
  static fee = 1;
  field = (n: number) => n * this.rate;
  price(n: number) {
    return n * this.rate + Pricer.fee;
  }
  arrow() {
    return (n: number) => this.price(n) + this.rate;
  }
}

export const closures = {
  'outer variables'() {
    const stop = new Set([2]);
    const config = { nested: { since: new Date(5) }, pattern: /3/ };
    const { nested } = config;
    return gives((n) => (stop.has(n) ? +nested.since : config.pattern.test(`${n}`)), [false, 5, true]);
  },
  async 'values as they are when each action starts'() {
    const scaled = rows().map((n) => n * factor + settings.min);
    const first = await scaled.collect();
    setFactor(5);
    settings.min = 90;
    const second = scaled.collect();
    setFactor(1);
    settings.min = 1;
    return [
      [first, await second],
      [
        [2, 3, 4],
        [95, 100, 105],
      ],
    ];
  },
  'a variable that is named as a global is, or tested with typeof'() {
    const crypto = new Map([[1, 'btc']]);
    const name = warnings.length >= 0 ? 'x' : undefined;
    return gives(
      (n) => `${crypto.get(n)} ${typeof name} ${typeof document}`,
      ['btc', undefined, undefined].map((coin) => `${coin} string undefined`),
    );
  },
  'helpers of another module, and an enum': () => gives((n) => convert(n) + Size.Large + triple(n), [15, 20, 25]),
  'a namespace, and one that another module exports': () =>
    gives(
      (n) => [helpers.above(1)(n), units.metre.size, units.metres(n).length],
      [false, true, true].map((is) => [is, 1, 7]),
    ),
  'closures in an array': () => gives((n) => steps.reduce((sum, step) => step(sum), n), [4, 6, 8]),
  "through the user's own helper": async () => [await applyAll(rows(), isLarge).collect(), [false, false, true]],
  'recursion and hoisting': () =>
    gives((n) => `${hoisted(n) + early} ${isEven(n)}`, ['30 false', '40 true', '50 false']),
  'patterns, spreads and defaults'() {
    const [base, unit] = [{ a: 1 }, 'm'];
    const shape = ([first, ...rest], { size = unit, ...more } = {}) => ({ ...base, first, rest, size, more, unit });
    const expected = [1, 2, 3].map((n) => shape([n, 0]));
    return gives((n) => shape([n, 0]), expected);
  },
  'generators and await'() {
    const by = 2;
    function* upTo(to) {
      for (let i = 1; i <= to; i++) yield i * by;
    }
    const later = async (n) => await Promise.resolve(n);
    return gives(
      async (n) => {
        let sum = 0;
        for (const each of upTo(n)) sum += await later(each);
        return sum;
      },
      [2, 6, 12],
    );
  },
  'classes with inheritance, statics and private fields'() {
    Shape.unit = 'mm';
    return gives((n) => new Frame(n) instanceof Shape && Frame.describe(new Frame(n)), ['0mm', '3mm', '8mm']);
  },
  async 'this, in an arrow, a field and a bound method'() {
    const pricer = new Pricer();
    const callbacks = [pricer.arrow(), pricer.field, pricer.price.bind(pricer)];
    pricer.rate = 10;
    return [await Promise.all(callbacks.map(on)), callbacks.map((fn) => [1, 2, 3].map(fn))];
  },
  'a variable that is initialised lazily'() {
    let table: Map<number, string>;
    const prepare = () => {
      if (!table) table = new Map([[2, 'two']]);
      return table;
    };
    return gives((n) => prepare().size + table.size + n, [3, 4, 5]);
  },
  async 'agg, an accumulator, a broadcast and perWorker'() {
    const [total, table, seen] = [
      ctx.accumulator(0),
      ctx.broadcast([0, 10, 20, 30]),
      perWorker(() => new Set([factor])),
    ];
    await rows().foreach((n) => total.add(table.value[n] + seen.get().size));
    return [
      [total.value, await rows().summarize({ sum: agg.sum((n) => convert(n)) })],
      [63, { sum: 12 }],
    ];
  },
  async 'the callbacks of a stream'() {
    const found = [];
    const windows = stream(ctx, [1, 2, 3], { time: (n) => n * factor })
      .filter(above(settings.min))
      .keyBy((n) => isEven(n))
      .window(tumbling(10), { sum: agg.sum((n) => convert(n)) });
    for await (const { key, sum } of windows) found.push(`${key} ${sum}`);
    return [found.sort(), ['false 6', 'true 4']];
  },
  async 'the calling thread runs the real closures'() {
    const own = createContext({ workers: 0, warnings: 'throw' });
    const read = own.csv(new File(['a,b\n1,2\n4,0'], 'a.csv'), { infer: true }).filter((row) => row.b > 0);
    return [await read.map((row) => convert(row.a)).collect(), [2]];
  },
  async 'setup and classes'() {
    const start = 4;
    const own = createContext({
      workers: 1,
      classes: [Shape],
      setup: () => {
        globalThis.prepared = convert(start);
      },
    });
    const shapes = await own
      .range(1)
      .map(() => new Shape(globalThis.prepared))
      .collect();
    await own.close();
    return [shapes.map((shape) => shape instanceof Shape && shape.area), [64]];
  },
  'capture, even with a list that is short'() {
    const [a, b] = [[1], [2]];
    return gives(
      capture(
        () => [helpers.settings, a],
        (n) => n + a[0] + b[0] + helpers.settings.min,
      ),
      [5, 6, 7],
    );
  },
  "a package in another module's helper, and one that it hands on": () =>
    gives((n) => kebabCase(`${month(new Date(2024, n, 1))} Day`), ['february-day', 'march-day', 'april-day']),
  'import() of a package': () => gives(async (n) => (await import('ramda')).inc(n), [2, 3, 4]),
  async 'a package that the page has loaded late'() {
    const { default: Big } = await import('big.js');
    return gives((n) => new Big(n).div(4).toString(), ['0.25', '0.5', '0.75']);
  },
  "the build's constants": () =>
    gives(() => (process.env.NODE_ENV !== 'production' ? onlyInDevelopment().length > 0 : true), [true, true, true]),
  async 'only the fields that are read are built'() {
    const key = warnings.length >= 0 ? 'b' : 'a';
    const big = (row) => row[key] > settings.min;
    const read = ctx
      .csv(new File(['a,b,c\n1,2,3\n4,0,6'], 'a.csv'), { infer: true })
      .filter((row) => big(row))
      .map(({ c }) => triple(c));
    return [
      [await read.collect(), /builds \{ (.*) \}/.exec(await read.explain())?.[1]],
      [[9], 'b, c'],
    ];
  },
  async 'a change that the page would not see is warned of'() {
    const found = [];
    await rows().foreach((n) => {
      found.push(n);
    });
    return [warnings.splice(0), ['LOST_MUTATION']];
  },
  'an outer assignment is refused by its own name'() {
    let runningTotal = 0;
    const addUp = (n) => {
      runningTotal += n;
    };
    return refuses(
      (n) => addUp(n) ?? runningTotal,
      /^OUTER_ASSIGNMENT map at closures\.ts:\d+ → addUp: .* variable runningTotal\./,
    );
  },
  'what cannot travel is refused with its chain'() {
    const socket = new MessageChannel().port1;
    const notify = (n) => socket.postMessage(n);
    return refuses(
      (n) => notify(n),
      /^NOT_SHIPPABLE map at closures\.ts:\d+ → notify → socket: an instance of MessagePort/,
    );
  },
  'a member of a namespace in a namespace': () =>
    gives((n) => n * barrel.limits.most + barrel.limits.range.least, [6, 11, 16]),
  'a Proxy is refused'() {
    const prices = new Proxy({}, { get: (_, key) => (key === '1' ? 5 : undefined) });
    return refuses((n) => prices[n], /^NOT_SHIPPABLE .*prices: a Proxy/);
  },
  "the page's own globals are not silently missing": () =>
    refuses((n) => n > window.innerWidth, /^NOT_SHIPPABLE .*innerWidth/),
  "import() of the user's module is refused with advice": () =>
    refuses(async (n) => (await import('./odd')).triple(n), /^NOT_SHIPPABLE .*closures\.ts:\d+ .*top of the file/),
  async "an error keeps its class, and names the user's line"() {
    const error = await failure((n) => check(n));
    return [
      [error instanceof BadRow, error.message, `${error.site.file.split('/').pop()}:${error.site.line}`],
      [true, 'three', 'library.ts:43'],
    ];
  },
  async 'with a source map, any error has its own line'() {
    const { site, stack } = await failure((n) => lengthOf(n));
    // webpack evaluates each module from a string in development, and a page cannot fetch that.
    const lines = process.env.NODE_ENV !== 'production' && /webpack/.test(new Error().stack) ? [27, 29] : [29];
    return [
      [site.file, lines.includes(site.line) || site.line, stack.includes(`src/helpers.ts:${site.line}:`)],
      ['src/helpers.ts', true, true],
    ];
  },
  async "an error names the user's variable"() {
    const rateOfDay = warnings.length < 0 ? (n) => n : 5;
    return [(await failure((n) => rateOfDay(n))).message, 'rateOfDay is not a function'];
  },
  'functions keep their names, lengths and identity'() {
    const named = { arrow: (a, b) => a + b + factor, method: Pricer.prototype.price };
    return [
      [
        named.arrow.name,
        named.arrow.length,
        hoisted.length,
        named.method === new Pricer().price,
        Object.keys(Pricer),
        Object.keys(hoisted),
      ],
      ['arrow', 2, 1, true, ['fee'], []],
    ];
  },
  'a function can still be made again from its text': () => [new Function(`return (${(n) => n + 1})(1)`)(), 2],
  'nothing else was warned of': () => [warnings, []],
};
