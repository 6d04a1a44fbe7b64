import { type Options, optionsIn } from './text/options.js';

/** An error or a warning, as the page tells it. */
export interface Notice {
  readonly title: string;
  readonly message: string;
  /** Reader options that may settle it. Each gets a button. */
  readonly remedies: readonly Options[];
}

const ABOUT_INPUT = /_INPUT$|^(LIMIT_EXCEEDED|UNTYPED_COLUMN|TITLE_LINES)$/;

export function noticeOf(title: string, cause: unknown): Notice {
  const { message = String(cause), code = '' }: { message?: string; code?: string } = Object(cause);
  return { title, message, remedies: ABOUT_INPUT.test(code) ? optionsIn(message) : [] };
}
