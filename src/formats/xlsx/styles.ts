import { Refusal } from '../../io/damage.js';
import { nameOf, type Xml } from './xml.js';

/** What a cell's number format says that its number is. */
export enum Shown {
  Number = 0,
  Day = 1,
  DayAndTime = 2,
  /** A time of day, which may have a date that is not shown. */
  Time = 3,
  /** As in `[h]:mm`. */
  Duration = 4,
  /** Plus the count of digits that a code such as `00000` pads to. */
  Padded = 5,
}

const [NUM_FMT, NUM_FMTS, XF, CELL_XFS] = ['numFmt', 'numFmts', 'xf', 'cellXfs'].map(nameOf);
/** Excel allows 65,490. */
const MAX_STYLES = 2 ** 20;

/** The formats that have a number and no code. Those from 27 on are East Asian and Thai. */
function builtIn(id: number): Shown {
  const within = (...ends: number[]) => ends.some((first, i) => i % 2 === 0 && id >= first && id <= ends[i + 1]);
  if (id === 46 || id === 79) return Shown.Duration;
  if (within(18, 21, 32, 33, 45, 47, 75, 76, 78, 80)) return Shown.Time;
  if (id === 22 || id === 77) return Shown.DayAndTime;
  return within(14, 17, 27, 36, 50, 58, 71, 81) ? Shown.Day : Shown.Number;
}

export function shownBy(code: string): Shown {
  if (/^0{2,30}$/.test(code)) return Shown.Padded + code.length;
  // Quoted and escaped text, padding, colours and locales all hold letters that mean nothing here.
  const [tokens] = code
    .slice(0, 255)
    .replace(/"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|general|standard|boolean|am\/pm|a\/p|e[+-]/gi, '')
    .toLowerCase()
    .split(';');
  if (tokens.includes('[')) return Shown.Duration;
  // A unit that nobody quoted, as in `0.0 m` or `#,##0 days`.
  if (/[0#?]/.test(tokens.replace(/s[.,]0+/g, 's'))) return Shown.Number;
  const hasDay = /[yd]|mmm|aaa|^[eg]+(?![a-z])/.test(tokens);
  if (/[hs]/.test(tokens)) return hasDay ? Shown.DayAndTime : Shown.Time;
  return hasDay || tokens.includes('m') ? Shown.Day : Shown.Number;
}

/** How each of the workbook's cell styles shows numbers. */
export async function readStyles(xml: Xml): Promise<Uint8Array> {
  const formats = new Map<number, Shown>();
  const ids: number[] = [];
  // Conditional formats and named styles have the same tags, in lists of their own.
  let list = 0;
  await xml.eachTag(() => {
    const { name, closing } = xml;
    if (name === NUM_FMTS || name === CELL_XFS) list = !closing && xml.hasContent() ? name : 0;
    if (closing || (name !== NUM_FMT && name !== XF)) return;
    const [id = 0, code = ''] = xml.attributes('numFmtId', 'formatCode');
    if (list === NUM_FMTS) formats.set(Number(id), shownBy(code));
    else if (list === CELL_XFS) ids.push(Number(id));
    if (ids.length + formats.size > MAX_STYLES) {
      throw new Refusal('LIMIT_EXCEEDED', `it has more than ${MAX_STYLES} cell styles.`);
    }
  });
  return Uint8Array.from(ids, (id) => formats.get(id) ?? builtIn(id));
}
