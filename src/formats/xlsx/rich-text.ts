import { decodeUtf8 } from '../../io/utf8.js';
import { nameOf, type Xml } from './xml.js';

const [TEXT, PHONETIC] = ['t', 'rPh'].map(nameOf);

/**
 * Reads the string that the current tag holds, whole or as runs, without its phonetic hints. As with `Xml.text`,
 * undefined means that it lies between `from` and `to`.
 */
export function richText(xml: Xml): string | undefined {
  if (!xml.hasContent()) return '';
  const holder = xml.name;
  let text: string | undefined = '';
  let from = 0;
  let to = 0;
  for (let name = xml.next(); name !== holder || !xml.closing; name = xml.next()) {
    if (xml.closing) continue;
    if (name === PHONETIC) xml.skip();
    if (name !== TEXT) continue;
    const before: string = text ?? decodeUtf8(xml.bytes, from, to);
    const run = xml.text();
    ({ from, to } = xml);
    text = before === '' ? run : before + (run ?? xml.span());
  }
  xml.from = from;
  xml.to = to;
  return text;
}
