/** Sets a field as plain data, even one named `__proto__`. */
export function setField(target: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') target[name] = value;
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Source text for an object with these fields. `value` gives the expression for the field at an index. */
export function objectLiteral(names: readonly string[], value: (index: number) => string): string {
  // Only a computed key makes `__proto__` an ordinary field.
  const key = (name: string) => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name));
  return `{ ${names.map((name, index) => `${key(name)}: ${value(index)}`).join(', ')} }`;
}
