/** Sets a field as plain data, even one named `__proto__`. */
export function setField(target: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') target[name] = value;
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Source for a property's name in an object literal, where a bare `__proto__` would set the prototype. */
export function propertyKey(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

/** Source text for an object with these fields. `value` gives the expression for the field at an index. */
export function objectLiteral(names: readonly string[], value: (index: number) => string): string {
  return `{ ${names.map((name, index) => `${propertyKey(name)}: ${value(index)}`).join(', ')} }`;
}
