import type { Warning } from 'millrace';
import type { Format } from './files/source.js';
import { type Options, optionsIn } from './text/options.js';

/** An error or a warning, as the page tells it. */
export interface Notice {
  readonly title: string;
  readonly message: string;
  /** Reader options that may settle it. Each gets a button. */
  readonly remedies: readonly Options[];
  /** A format that may suit the file better. */
  readonly format?: Format;
  /** A later notice on the same topic takes its place. */
  readonly topic?: string;
}

const ABOUT_INPUT = /_INPUT$|^(LIMIT_EXCEEDED|UNTYPED_COLUMN|TITLE_LINES)$/;

export function noticeOf(title: string, cause: unknown): Notice {
  const { message = String(cause), code = '' }: { message?: string; code?: string } = Object(cause);
  return { title, message, remedies: ABOUT_INPUT.test(code) ? optionsIn(message) : [] };
}

/** Each job that reads a file counts what it left out, under the job's name. The last of them reads all of it. */
export function warningOf({ code, message }: Warning): Notice {
  if (code !== 'SKIPPED_ROWS' && code !== 'TITLE_LINES') return noticeOf('Warning', { code, message });
  return { ...noticeOf('Warning', { code, message: message.replace(/^(take|count) /, 'Millrace ') }), topic: code };
}
