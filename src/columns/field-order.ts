/** One order of field names that agrees with the order in each of some objects, which may lack any of them. */
export class FieldOrder {
  names: readonly string[] = [];
  /** For each name, those that came just before it in some object. */
  private before = new Map<string, readonly string[]>();

  /** Takes in one object's names. False, and nothing changes, if they contradict the order so far. */
  merge(names: readonly string[]): boolean {
    const before = new Map(this.before);
    for (const [index, name] of names.entries()) {
      const known = before.get(name) ?? [];
      before.set(name, index === 0 || known.includes(names[index - 1]) ? known : [...known, names[index - 1]]);
    }
    const placed = new Set<string>();
    const entered = new Set<string>();
    const place = (name: string): boolean => {
      if (placed.has(name)) return true;
      if (entered.has(name)) return false;
      entered.add(name);
      if (!before.get(name)?.every(place)) return false;
      placed.add(name);
      return true;
    };
    if (![...before.keys()].every(place)) return false;
    this.before = before;
    this.names = [...placed];
    return true;
  }
}
