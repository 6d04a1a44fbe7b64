import { parse } from 'acorn';
import type { Site } from 'millrace';
import { CODE_NAME } from './result.js';

/** An error as the page tells it. */
export interface Problem {
  readonly title: string;
  readonly message: string;
  /** The line of the pipeline's code, where it is known. */
  readonly line?: number;
  readonly lineText?: string;
  /** Whether a reading option may settle it. */
  readonly aboutInput: boolean;
}

const INPUT_CODES = ['BAD_INPUT', 'AMBIGUOUS_INPUT', 'READ_FAILED', 'LIMIT_EXCEEDED'];

/** `code` is given where the pipeline was running. */
export function problemOf(error: unknown, title: string, code?: string): Problem {
  const fields: { message?: string; code?: string; site?: Site; stack?: string } = Object(error);
  const aboutInput = INPUT_CODES.includes(fields.code ?? '');
  const message = fields.message ?? String(error);
  if (code === undefined || aboutInput) return { title, message, aboutInput };
  const thrownAt = fields.stack?.split(`${CODE_NAME}:`)[1];
  const named = fields.site?.file === CODE_NAME ? fields.site.line : Number.parseInt(thrownAt ?? '', 10);
  const line = named || syntaxErrorLine(code);
  return { title, message, aboutInput, line, lineText: line ? code.split('\n')[line - 1]?.trim() : undefined };
}

/** Browsers do not say where evaluated code is malformed. */
function syntaxErrorLine(code: string): number | undefined {
  try {
    parse(code, { ecmaVersion: 'latest', sourceType: 'module', allowReturnOutsideFunction: true });
    return undefined;
  } catch (error) {
    return (error as { loc?: { line: number } }).loc?.line;
  }
}
