// Configures packages as their READMEs show. The test runs it, and then again with the options that its warnings advise.
import Big from 'big.js';
import { format, setDefaultOptions } from 'date-fns';
import { de } from 'date-fns/locale';
import dayjs from 'dayjs';
import 'dayjs/locale/fr.js';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import utc from 'dayjs/plugin/utc.js';
import Decimal from 'decimal.js';
import _ from 'lodash';
import { DateTime, Settings } from 'luxon';
import { createContext } from 'millrace';
import pg from 'pg';
import * as v from 'valibot';
import * as z from 'zod';

dayjs.extend(customParseFormat); // missed
dayjs.extend(utc); // missed
Decimal.set({ precision: 5 }); // missed
Settings.defaultZone = 'Asia/Tokyo'; // missed
setDefaultOptions({ locale: de }); // missed
z.config(z.locales.fr()); // missed
v.setGlobalConfig({ abortEarly: true }); // Missed, unless valibot's functions are copied with it.
_.mixin({ twice: (n) => 2 * n }); // missed

// None of these configures anything.
const settings = {};
_.set(settings, 'a.b', 1);
_.forEach([1], (n) => n);
const Count = z.number();
Count.parse(1);
v.parse(v.string(), dayjs().format());
const Pair = v.object({ a: v.string(), b: v.string() });
new pg.Pool().end();
export function neverCalled() {
  Decimal.set({ rounding: 1 });
}

const epoch = dayjs(0);
const callbacks = [
  () => dayjs('03/04/2024', 'DD/MM/YYYY').locale('fr').format('D MMMM'),
  () => epoch.utc?.().format(),
  () => new Decimal(1).div(3).toString(),
  () => new Big(1).div(3).toString(),
  () => DateTime.fromMillis(0).toISO(),
  () => format(new Date(2024, 2, 1), 'MMMM'),
  () => z.string().safeParse(1).error.issues[0].message,
  () => v.safeParse(Pair, {}).issues.length,
  () => _.twice?.(2),
  () => pg.types.getTypeParser(20)('12'),
];

class Job {
  prepare() {
    Big.DP = 2; // missed
  }
  unused() {
    Big.RM = 0;
  }
}

async function main() {
  new Job().prepare();
  pg.types.setTypeParser(20, (text) => Number(text)); // missed
  const warnings = [];
  const ctx = createContext({ workers: 1, warnings: (warning) => warnings.push(warning) /* advice */ });
  const found = await ctx
    .range(callbacks.length)
    .map((index) => callbacks[index]())
    .collect();
  console.log(JSON.stringify({ warnings, found, expected: callbacks.map((callback) => callback()) }));
}

main();
