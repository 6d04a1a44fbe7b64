import { integer, oneOf, rule } from './arguments.js';
import { ON_ERROR } from './call-options.js';

export { ON_ERROR };

export const ENCODING = rule("an encoding that TextDecoder knows, such as 'windows-1252'", (label) => {
  try {
    return typeof label === 'string' && new TextDecoder(label).encoding !== '';
  } catch {
    return false;
  }
});

export const TEXT_READ = { encoding: ENCODING, maxRecordBytes: integer(1, 256 << 20) };

export const JSON_READ = {
  ...TEXT_READ,
  format: oneOf('lines', 'array'),
  largeIntegers: oneOf('bigint', 'number'),
  onError: ON_ERROR,
};
