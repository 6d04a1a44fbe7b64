// Every name and value from a file or the form enters the code through these, so it stays data.

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

export function literal(text: string): string {
  const escaped = JSON.stringify(text).replace(/[\u2028\u2029]/g, (end) => `\\u${end.charCodeAt(0).toString(16)}`);
  return /['\\]/.test(escaped) ? escaped : `'${text}'`;
}

/** Reads a path from `row`. Any step after the first may be missing. */
export function access(path: readonly string[]): string {
  const steps = path.map((field, index) => {
    const optional = index > 0;
    if (IDENTIFIER.test(field)) return `${optional ? '?.' : '.'}${field}`;
    return `${optional ? '?.' : ''}[${literal(field)}]`;
  });
  return `row${steps.join('')}`;
}

/** A key in an object literal. Written plainly, `__proto__` would set the prototype. */
export function key(name: string): string {
  if (name === '__proto__') return `[${literal(name)}]`;
  return IDENTIFIER.test(name) ? name : literal(name);
}
