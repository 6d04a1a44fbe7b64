// V8 keeps the fields whose names are whole numbers in an array, holes and all, so `{ [id]: 5 }` can take 12 KB.
// Below this range that wastes little, and above it V8 turns to a hash table by itself.
const MIN_SPARSE = 32;
const MAX_SPARSE = 5000;
/** An object that has ever had this field keeps its numbered fields in a hash table. */
const FAR_INDEX = 2 ** 30 - 1;
/** A first field beyond this is put in a hash table too. */
const MAX_GAP = 1024;

/** The number that a name spells, or NaN. */
function indexOf(name: string): number {
  return name.charCodeAt(0) <= 57 ? Number(name) : Number.NaN;
}

/** How many slots V8 may have given an object with these names for its holes. 0 unless they far outnumber its fields. */
export function sparseSlots(names: readonly string[]): number {
  if (names.length === 0 || !(indexOf(names[0]) < MAX_GAP)) return 0;
  // Numbered fields come first, in rising order.
  let count = 1;
  while (count < names.length && indexOf(names[count]) < MAX_SPARSE) count++;
  const last = indexOf(names[count - 1]);
  return last >= MIN_SPARSE && last > count * 8 ? Math.ceil(last * 1.5) : 0;
}

/** Has V8 keep an object's numbered fields in a hash table. No program can tell. */
export function dropHoles(object: object): void {
  if (Array.isArray(object) || FAR_INDEX in object || !Object.isExtensible(object)) return;
  (object as unknown[])[FAR_INDEX] = 0;
  delete (object as unknown[])[FAR_INDEX];
}

/** Called before a field is added, so that a numbered one brings no holes with it. */
export function avoidHoles(target: object, name: string): void {
  const index = indexOf(name);
  if (index >= MIN_SPARSE && index < MAX_SPARSE && !(index - 1 in target)) dropHoles(target);
}

/** Sets a field as plain data, even one named `__proto__`. */
export function setField(target: Record<string, unknown>, name: string, value: unknown): void {
  avoidHoles(target, name);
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
