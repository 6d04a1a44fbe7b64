import { escapeCharacter } from './hive-names.js';

const folded = (name: string): string => name.normalize('NFD').toUpperCase().toLowerCase();

/**
 * Gives a function that spells each new file's path so that no two directories differ only in case, which macOS and
 * Windows would take for one. `entriesOf` lists a directory that the target has already. Spark misreads an escaped
 * letter of another script, so those are escaped only where the file system `foldsCase`.
 */
export function distinctSpelling(
  entriesOf: (directory: string) => readonly string[],
  foldsCase: boolean,
): (path: string) => string {
  const parents = new Map<string, { taken: Set<string>; chosen: Map<string, string> }>();
  const spell = (parent: string, name: string): string => {
    let known = parents.get(parent);
    if (!known) {
      const entries = entriesOf(parent);
      known = { taken: new Set(entries.map(folded)), chosen: new Map(entries.map((entry) => [entry, entry])) };
      parents.set(parent, known);
    }
    const { taken, chosen } = known;
    let choice = chosen.get(name);
    if (choice !== undefined) return choice;
    const start = name.indexOf('=') + 1;
    const escaping = (letters: RegExp) =>
      name.slice(0, start) +
      name.slice(start).replace(letters, (found) => (found[0] === '%' ? found : escapeCharacter(found)));
    const spellings = [name, escaping(/%..|[a-z]/gi), ...(foldsCase ? [escaping(/%..|./gsu)] : [])];
    choice = spellings.find((each) => chosen.get(each) === each || !taken.has(folded(each))) ?? name;
    taken.add(folded(choice));
    chosen.set(name, choice);
    return choice;
  };
  return (path) => {
    const segments = path.split('/');
    const file = segments.pop();
    return segments.reduce((parent, name) => `${parent}${spell(parent, name)}/`, '') + file;
  };
}
