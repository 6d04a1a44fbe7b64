// The Node suite's real packages, and what only a page has to get right about them.
import Ajv from 'ajv';
import { scaleLinear, scaleOrdinal } from 'd3-scale';
import dayjs from 'dayjs';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import _ from 'lodash';
import { LRUCache } from 'lru-cache';
import { DateTime } from 'luxon';
import { createContext } from 'millrace';
import * as z from 'zod';
import { Exact } from './barrel';
import * as schemas from './schemas';
import { Base } from './schemas';
import { uses } from './uses';
import { values } from './values';

const ctx = createContext({ workers: 1, warnings: 'throw' });
const both = async (rows, callback) => [
  await ctx.parallelize(rows).map(callback).collect(),
  await Promise.all(rows.map((row) => callback(row))),
];
const Named = Base.extend({ name: z.string() });
const Loose = schemas.Base.partial();

export const packages = {};
for (const [name, [rows, callback]] of Object.entries(uses)) packages[name] = () => both(rows, callback);

// Only Node can find the classes that luxon's rows are built of.
for (const [name, { classes, texts, make, show, compare }] of Object.entries(_.omit(values, 'luxon'))) {
  packages[`${name}: rows and keys`] = async () => {
    const own = createContext({ workers: 1, classes, warnings: 'throw' });
    const sorted = own
      .parallelize(texts, { partitions: 2 })
      .map((text) => make(text))
      .sortBy((x) => x);
    const found = (await sorted.collect()).map(show);
    await own.close();
    return [
      found,
      texts
        .map((text) => make(text))
        .sort(compare)
        .map(show),
    ];
  };
}

Object.assign(packages, {
  'an export as the callback': () => both(['a b'], _.camelCase),
  "a schema made from another module's": () =>
    both([{ id: 1, name: 'a' }, { id: 1 }], (row) => [Named, Loose].map((each) => each.safeParse(row).success)),
  'a schema keeps the limit that it was made with'() {
    const limits = { least: 2 };
    const Count = z
      .number()
      .min(limits.least)
      .refine((n) => n !== limits.least);
    limits.least = 3;
    return both([1, 2, 3], (n) => Count.safeParse(n).success);
  },
  'calls that have changed what a package made'() {
    const ajv = new Ajv();
    ajv.addFormat('short', (text) => text.length < 3);
    const isShort = ajv.compile({ type: 'string', format: 'short' });
    return both(['ab', 'abc'], (text) => isShort(text));
  },
  'changes through this, a parameter, or a call whose result is used'() {
    const chart = {
      x: scaleLinear(),
      names: new LRUCache({ max: 5 }),
      fit(top) {
        this.x.domain([0, top]);
        this.names.set(2, 'two');
      },
    };
    chart.fit(4);
    const colour = scaleOrdinal(['red', 'blue']);
    const legend = [2, 1].map(colour);
    return both([1, 2], (n) => [chart.x(n), chart.names.get(n), legend.indexOf(colour(n))]);
  },
  async 'a change that cannot be repeated is refused, and mere use is no change'() {
    const ajv = new Ajv({ strict: false, logger: false });
    const isShort = (text) => ajv.validate({ type: 'string', format: 'short' }, text);
    ajv.validate({ $id: 'count', type: 'number' }, 'no number');
    const [before] = await both(['abc'], isShort);
    ((given) => given.addFormat('short', /^..$/))(ajv);
    const after = await both(['abc'], isShort).catch((error) => error.message);
    return [
      [before, /ajv: a package made it, and it has changed .*perWorker.*formats\.short/.test(after) || after],
      [[true], true],
    ];
  },
  async "a package's counter is warned of"() {
    const { message } = await both([0], () => _.uniqueId()).then(
      () => ({ message: 'nothing' }),
      (error) => error,
    );
    return [/calls uniqueId, which counts/.test(message) || message, true];
  },
  async 'what a package made and changes by itself is refused'() {
    const request = _.create({ subscribe: _.once(_.noop) }, { get: _.constant(1) });
    const { message } = await both([0], () => request.get.call(request)).then(
      () => ({ message: 'nothing' }),
      (error) => error,
    );
    return [/request: a package's store .*constant/.test(message) || message, true];
  },
  'the present moment stays the same moment'() {
    const now = DateTime.now();
    return both([0], () => now.plus({ days: 1 }).toMillis());
  },
  async 'configuring a package is warned of, and the advice mends it'() {
    await import('./french');
    dayjs.extend(customParseFormat);
    const parse = async (options) => {
      const said = [];
      const own = createContext({
        workers: 1,
        warnings: ({ message }) =>
          said.push(/(?:packages|french)\.ts .*\{ (.*); \} \}\)\.$/.exec(message)?.[1] ?? message),
        ...options,
      });
      const [day] = await own
        .range(1)
        .map(() => dayjs('03/04/2024', 'DD/MM/YYYY').locale('fr').format('D MMMM'))
        .collect();
      await own.close();
      return [day, ...said];
    };
    const setup = async () => {
      await import('dayjs/locale/fr.js');
      dayjs.extend(customParseFormat);
    };
    return [
      [await parse({}), await parse({ setup })],
      [['4 March', "await import('dayjs/locale/fr.js')", 'dayjs.extend(customParseFormat)'], ['3 avril']],
    ];
  },
  // Last, as any later use of that package would be warned of too.
  async "configuring a package that the user's module hands on is warned of"() {
    await import('./exact');
    const found = await both([1], (n) => new Exact(n).toString()).catch((error) => error.message);
    return [/exact\.ts configures big\.js .*strict = false/.test(found) || found, true];
  },
});
