import { closures } from './closures';
import { packages } from './packages';

const text = (value) => JSON.stringify(value, (_key, each) => (each === undefined ? 'undefined' : each));

/** Each case's name, with 'ok' or what went wrong. */
export async function outcomes() {
  const all = {};
  for (const [name, run] of Object.entries({ ...closures, ...packages })) {
    try {
      const [found, expected] = (await run()).map(text);
      all[name] = found === expected ? 'ok' : `${found} is not ${expected}`;
    } catch (error) {
      all[name] = `${error.message ?? error.toString()}`;
    }
  }
  return all;
}
