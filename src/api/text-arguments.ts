import { integer, oneOf, rule } from './arguments.js';
import { ON_ERROR } from './call-options.js';

export { ON_ERROR };

const ENCODING = rule("an encoding that TextDecoder knows, such as 'windows-1252'", (label) => {
  try {
    return typeof label === 'string' && new TextDecoder(label).encoding !== '';
  } catch {
    return false;
  }
});

export const DECODING = { encoding: ENCODING, invalidBytes: oneOf('fail', 'replace') };

export const TEXT_READ = { ...DECODING, maxRecordBytes: integer(1, 256 << 20) };

export const JSON_READ = {
  ...TEXT_READ,
  format: oneOf('lines', 'array', 'values', 'columns'),
  path: rule("the names of fields, as in 'data.items' or ['data', 'items']", (path) =>
    Array.isArray(path)
      ? path.length > 0 && path.every((name) => typeof name === 'string')
      : typeof path === 'string' && path !== '',
  ),
  escape: rule("'\\\\' or false", (mark) => mark === '\\' || mark === false),
  largeIntegers: oneOf('bigint', 'number'),
  onError: ON_ERROR,
};
