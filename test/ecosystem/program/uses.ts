// Packages as their own READMEs use them, with what they make kept at module level. Each use is some rows and a
// callback. Nothing here needs Node.
import Ajv from 'ajv';
import Big from 'big.js';
import * as cheerio from 'cheerio';
import { addDays, compareAsc, format, formatDistance, parseISO } from 'date-fns';
import { addYears, formatWithOptions } from 'date-fns/fp';
import { eo } from 'date-fns/locale';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import _ from 'lodash';
import fp from 'lodash/fp.js';
import memoize from 'lodash/memoize.js';
import { DateTime, Duration, Interval } from 'luxon';
import * as R from 'ramda';
import * as v from 'valibot';
import * as z from 'zod';
import { z as z3 } from 'zod/v3';

const people = [
  { name: 'Ada', xp: 100, email: 'ada@example.com', tags: ['a', 'b'] },
  { name: 42, xp: '7', email: 'nobody', tags: [] },
  { name: ' Bo ', xp: -1.5, email: 'bo@example.com', extra: true },
];
const days = ['2024-01-31', '2024-02-29', '2023-12-25'];
const amounts = ['0.1', '123.4567', '-7'];
const pages = ['<h2 class="title">Hello</h2><ul><li>a</li><li>b</li></ul>', '<h2 class="title">Bye</h2>'];

const Player = z.object({ name: z.string().trim().min(1), xp: z.number().int(), email: z.email() });
const Loose = z.object({
  name: z.union([z.string(), z.number().transform((n) => `#${n}`)]).describe('What to call them'),
  xp: z.coerce.number().refine((n) => n > 0, { error: 'Too low' }),
  tags: z.array(z.enum(['a', 'b'])).default([]),
});
const Category = z.object({
  name: z.string(),
  get children() {
    return z.array(Category).optional();
  },
});
const Used = z.object({ name: z.string() });
Used.parse(people[0]);
const issues = (result) => result.data ?? result.error.issues;

const Older = z3.object({ name: z3.string(), xp: z3.number().min(0) });

const Login = v.object({ email: v.pipe(v.string(), v.email()), name: v.pipe(v.string(), v.trim(), v.minLength(3)) });

const ajv = new Ajv({ allErrors: true });
const schema = {
  type: 'object',
  properties: {
    name: { type: 'string', minLength: 2 },
    xp: { type: 'integer' },
    email: { type: 'string', pattern: '@' },
  },
  required: ['tags'],
};
const validate = ajv.compile(schema);

const start = dayjs('2024-01-01');
const inEsperanto = formatWithOptions({ locale: eo }, 'd MMMM yyyy');
const later = addYears(5);
const opening = DateTime.fromISO('2024-01-01T09:00', { zone: 'America/New_York' });
const shift = Duration.fromObject({ hours: 2, minutes: 7 });
const quarter = Interval.after(opening, { months: 3 });
const rate = new Decimal('1.25');
const Rough = Decimal.clone({ precision: 3 });
const fee = new Big('0.3');

const table = _.once(() => ({ Ada: 1 }));
const slug = memoize((name) => _.kebabCase(name));
const greet = _.template('hello <%= name %>!');
const add = _.curry((a, b) => a + b);
const tidy = _.flow([_.trim, _.toUpper]);
const doubled = _([1, 2, 3]).map((n) => n * 2);
const tagsOf = fp.flow(fp.getOr([], 'tags'), fp.map(fp.toUpper), fp.join('-'));
const summary = R.pipe(R.pick(['name', 'xp']), R.evolve({ xp: R.multiply(2) }), R.toPairs);
const nameLens = R.lensProp('name');
const square = R.memoizeWith(String, (n) => n * n);
const seven = R.once(() => 7);
const $menu = cheerio.load('<ul><li class="a">Apple</li><li class="b">Pear</li></ul>');

export const uses = {
  'zod: safeParse': [people, (row) => issues(Player.safeParse(row))],
  'zod: transforms, refinements and defaults': [people, (row) => issues(Loose.safeParse(row))],
  'zod: parseAsync': [people, async (row) => issues(await Loose.safeParseAsync(row))],
  'zod: its error class': [
    people,
    (row) => {
      try {
        return Player.parse(row);
      } catch (error) {
        return error instanceof z.ZodError && z.prettifyError(error);
      }
    },
  ],
  'zod: a recursive schema': [
    [{ name: 'a', children: [{ name: 1 }] }, { name: 'b' }],
    (row) => issues(Category.safeParse(row)),
  ],
  'zod: a schema that the driver has used': [people, (row) => issues(Used.safeParse(row))],
  'zod: a schema made from another': [people, (row) => issues(Player.partial().extend({ xp: z.any() }).safeParse(row))],
  'zod: descriptions': [['name'], (key) => Loose.shape[key].description],
  'zod: version 3': [people, (row) => [issues(Older.safeParse(row)), Older['~standard'].validate(row).value]],
  'zod: a method as the callback': [[people[0]], Player.parse],
  'valibot: safeParse': [
    people,
    (row) => v.safeParse(Login, row).issues?.map(({ message }) => message) ?? v.parse(Login, row),
  ],
  'valibot: is': [people, (row) => v.is(Login, row)],
  'ajv: a compiled validator': [people, (row) => validate(row) || validate.errors],
  'ajv: the instance': [people, (row) => ajv.validate(schema, row) || ajv.errorsText()],
  'dayjs: parse and format': [days, (day) => dayjs(day).add(1, 'month').format('YYYY/MM/DD')],
  'dayjs: a captured one': [
    days,
    (day) => [dayjs(day).diff(start, 'day'), start.isBefore(day), start instanceof dayjs],
  ],
  'date-fns: functions': [days, (day) => [format(addDays(parseISO(day), 1), 'MM/dd/yyyy'), compareAsc(day, days[0])]],
  'date-fns: a locale': [days, (day) => formatDistance(day, days[0], { locale: eo })],
  'date-fns: fp': [days, (day) => inEsperanto(later(parseISO(day)))],
  'luxon: parse and format': [days, (day) => DateTime.fromISO(day).setZone('Asia/Tokyo').endOf('day').toISO()],
  'luxon: captured ones': [
    days,
    (day) => [
      opening.plus(shift).toFormat('ff'),
      quarter.contains(DateTime.fromISO(day)),
      DateTime.fromISO(day).diff(opening, 'days').days,
    ],
  ],
  'decimal.js: a captured one': [amounts, (amount) => [rate.times(amount).toFixed(2), rate instanceof Decimal]],
  'decimal.js: a cloned constructor': [amounts, (amount) => new Rough(amount).div(3).toString()],
  'big.js: a captured one': [amounts, (amount) => new Big(amount).minus(fee).times(fee.plus(1)).toString()],
  'lodash: functions and chains': [people, (row) => _.chain(row).pick('name', 'xp').values().map(String).value()],
  'lodash: once and memoize': [people, (row) => [table()[row.name], slug(row.email)]],
  'lodash: template, curry and flow': [people, (row) => [greet(row), add(1)(row.xp), tidy(row.name)]],
  'lodash: an iteratee as the callback': [people, _.property('tags[0]')],
  'lodash: a lazy chain': [[1, 2], (n) => doubled.take(n).value()],
  'lodash/fp: flow': [people, tagsOf],
  'ramda: pipe': [people, summary],
  'ramda: lenses, memoizeWith and once': [people, (row) => [R.over(nameLens, String, row), square(row.xp), seven()]],
  'cheerio: load': [
    pages,
    (html) => {
      const $ = cheerio.load(html);
      $('h2').addClass('welcome');
      return [
        $('h2.title').text(),
        $('li')
          .map((_index, item) => $(item).text())
          .get(),
        $.html(),
      ];
    },
  ],
  'cheerio: a captured document': [['.a', '.b', '.c'], (selector) => $menu(selector).text()],
};
