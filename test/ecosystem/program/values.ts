// Packages' value classes as rows and keys. Nothing here needs Node.
import Big from 'big.js';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { DateTime } from 'luxon';

const numbers = ['10', '9.5', '-3', '100', '9.50', '0.02', '10.0', '-20'];
const days = ['2024-10-02', '2023-12-31', '2024-02-10', '2024-10-02', '2024-09-30', '2023-12-31'];

/** `classes` is what the error for an unregistered one advises. */
export const values = {
  'decimal.js': {
    classes: [Decimal],
    texts: numbers,
    make: (text) => new Decimal(text),
    show: (x) => x.plus(1).toFixed(2),
    compare: (a, b) => a.cmp(b),
  },
  'big.js': {
    classes: [Big],
    texts: numbers,
    make: (text) => new Big(text),
    show: (x) => x.plus(1).toFixed(2),
    compare: (a, b) => a.cmp(b),
  },
  dayjs: {
    classes: [dayjs().constructor],
    texts: days,
    make: (text) => dayjs(text),
    show: (x) => x.add(1, 'day').format(),
    compare: (a, b) => a - b,
  },
  luxon: {
    classes: [DateTime],
    texts: days,
    make(text, index) {
      const made = DateTime.fromISO(text, { zone: 'Europe/Oslo' });
      // Reading this fills a cache inside the instance, which must not set it apart from its equals.
      return index % 2 === 0 && made.weekNumber > 60 ? undefined : made;
    },
    show: (x) => x.plus({ days: 1 }).toFormat('cccc ff ZZ'),
    compare: (a, b) => a - b,
  },
};
