/** The stable reasons for which Millrace itself fails. docs/errors.md explains each. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'CONTEXT_CLOSED'
  | 'UNSUPPORTED'
  | 'CALLBACK_FAILED'
  | 'NOT_SHIPPABLE'
  | 'NOT_CAPTURED'
  | 'OUTER_ASSIGNMENT'
  | 'NOT_SERIALIZABLE'
  | 'NOT_A_PAIR'
  | 'EMPTY_DATASET'
  | 'SOURCE_SPENT'
  | 'NO_INPUT'
  | 'READ_FAILED'
  | 'BAD_INPUT'
  | 'AMBIGUOUS_INPUT'
  | 'LIMIT_EXCEEDED'
  | 'OUTPUT_EXISTS'
  | 'WRITE_FAILED'
  | 'RESULT_TOO_LARGE'
  | 'STORAGE_FULL'
  | 'STORAGE_FAILED'
  | 'BLOCK_LOST'
  | 'WORKER_LOST'
  | 'NONDETERMINISTIC'
  | 'BACKEND_FAILED'
  | 'CHECKPOINT_MISMATCH'
  | 'CHECKPOINT_DAMAGED'
  | 'CHECKPOINT_IN_USE'
  | 'WARNING';

const BRAND = Symbol.for('millrace.error');

/** Every failure that Millrace raises. Test `code`, not the message. */
export class MillraceError extends Error {
  override name = 'MillraceError';
  readonly code: ErrorCode;

  /** `details` become own fields; `cause` keeps its standard meaning. */
  constructor(code: ErrorCode, message: string, details: { cause?: unknown; [field: string]: unknown } = {}) {
    const { cause, ...fields } = details;
    super(message, 'cause' in details ? { cause } : undefined);
    Object.assign(this, fields);
    this.code = code;
    Object.defineProperty(this, BRAND, { value: true });
  }

  // Separately bundled parts (formats, the CommonJS build) each hold a copy of this class.
  static override [Symbol.hasInstance](value: unknown): value is MillraceError {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}
