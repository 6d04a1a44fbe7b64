// A shop's event log: nested objects, arrays, fields that only some events have, escapes, and text beyond ASCII.

const TYPES = ['view', 'view', 'view', 'view', 'search', 'search', 'cart', 'purchase', 'purchase', 'review'];
const NAMES = ['Ada', 'Björn', 'Chloé', 'Dmitri', 'Emma', 'Farid', 'Grace', "O'Neil", 'Ingrid', '陽子', 'Liam', 'Noah'];
const PLACES = [
  ['US', 'New York', 'en-US'],
  ['US', 'San José', 'en-US'],
  ['GB', 'London', 'en-GB'],
  ['DE', 'München', 'de-DE'],
  ['DE', 'Berlin', 'de-DE'],
  ['FR', 'Paris', 'fr-FR'],
  ['BR', 'São Paulo', 'pt-BR'],
  ['JP', '東京', 'ja-JP'],
  ['IN', 'Mumbai', 'en-IN'],
  ['NO', 'Oslo', 'nb-NO'],
  ['CA', 'Toronto', 'en-CA'],
  ['AU', 'Sydney', 'en-AU'],
];
const SYSTEMS = ['Android', 'iOS', 'Windows', 'macOS', 'Linux'];
const WORDS = ['lamp', 'desk', 'red', 'wool', 'café', 'garden', 'sale', '27" screen', 'steel', 'gift', 'kids', 'tea'];
const REMARKS = ['Works well.', 'Not "as new".\nSent back.', 'Très bien 👍', 'Saved to C:\\Photos', 'Late,\tbut fine.'];

/**
 * @param {number} count
 * @param {() => number} random numbers in [0, 1)
 * @returns {Iterable<object>}
 */
export function* events(count, random) {
  /** @param {number} end */
  const below = (end) => Math.floor(random() * end);
  /** @type {<T>(choices: T[]) => T} */
  const pick = (choices) => choices[below(choices.length)];
  /** @type {<T>(length: number, make: () => T) => T[]} */
  const several = (length, make) => Array.from({ length }, make);
  const item = () => ({ sku: `SKU-${below(50_000)}`, qty: 1 + below(4), price: (99 + below(20_000)) / 100 });

  for (let id = 0; id < count; id++) {
    const type = pick(TYPES);
    const [country, city, locale] = pick(PLACES);
    // JSON.stringify leaves out the fields that are undefined.
    yield {
      id,
      time: new Date(Date.UTC(2025, 0, 1) + id * 5000 + below(5000)).toISOString(),
      type,
      session: several(2, () => below(2 ** 32).toString(16)).join('-'),
      user: {
        id: below(200_000),
        name: pick(NAMES),
        plan: random() < 0.3 ? pick(['plus', 'business']) : undefined,
        address: { country, city, zip: String(10_000 + below(90_000)) },
      },
      device: { os: pick(SYSTEMS), version: `${10 + below(8)}.${below(5)}`, mobile: random() < 0.6, locale },
      url: `https://shop.example/products/${below(50_000)}?from=${pick(['home', 'search', 'mail'])}`,
      referrer: random() < 0.5 ? null : `https://search.example/?page=${below(20)}`,
      status: random() < 0.95 ? 200 : pick([402, 404, 500]),
      millis: below(20_000) / 10,
      tags: several(below(4), () => pick(WORDS)),
      query: type === 'search' ? several(1 + below(3), () => pick(WORDS)).join(' ') : undefined,
      items: type === 'cart' || type === 'purchase' ? several(1 + below(4), item) : undefined,
      coupon: type === 'purchase' && random() < 0.2 ? { code: `SAVE${below(100)}`, percent: 5 + below(20) } : undefined,
      review: type === 'review' ? { stars: 1 + below(5), text: several(2, () => pick(REMARKS)).join(' ') } : undefined,
    };
  }
}
