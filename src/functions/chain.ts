import { type ErrorCode, MillraceError } from '../errors.js';

/** The way from a callback to a value that it needs. */
export interface Chain {
  readonly from: Chain | undefined;
  /** A variable's name, a member such as `.pool`, or at the start what the callback was given to. */
  readonly step: string | (() => string);
  /** Which of the shipped values the chain starts at. */
  readonly root: number;
}

const SHOWN = 8;

export function extend(from: Chain, step: string): Chain {
  return { from, step, root: from.root };
}

export function memberStep(key: string | symbol): string {
  return typeof key === 'string' && /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${String(key)}]`;
}

/** Such as "map at etl.ts:12 → enrich → pool: …". */
export function refusal(code: ErrorCode, chain: Chain, reason: string, cause?: unknown): MillraceError {
  const steps: string[] = [];
  for (let link: Chain | undefined = chain; link; link = link.from) {
    const step = typeof link.step === 'string' ? link.step : link.step();
    steps.push(!link.from || (/^[.[]/.test(step) && link.from.from) ? step : ` → ${step}`);
  }
  steps.reverse();
  const loader = steps.indexOf(' → __webpack_require__');
  if (loader >= 0) {
    const advice =
      'webpack has rewritten it to use its own loader. For an import(), write import(/* webpackIgnore: true */ …), or import at the top of the file.';
    return new MillraceError('NOT_SHIPPABLE', `${steps.slice(0, loader).join('')}: ${advice}`);
  }
  if (steps.length > SHOWN) steps.splice(SHOWN - 2, steps.length - SHOWN, ' → … ');
  return new MillraceError(code, `${steps.join('')}: ${reason}`, cause === undefined ? {} : { cause });
}
