// Which files a source has read. No name or time says that for certain, so each is remembered while it is there.

/** A file's path below the directory, and its version. */
export type Entry = readonly [name: string, version: string];

/** Oldest first. A page is entries as JSON, and a checkpoint writes so long a string only once. */
export type Taken = { readonly pages: readonly string[]; readonly recent: readonly Entry[] };

const RECENT = 32;
/** So many that are gone are kept, in case the directory was only out of reach. */
const KEPT_GONE = 1000;

export class TakenFiles {
  readonly versions: Map<string, string>;
  /** Those that a listing has lacked. */
  readonly gone = new Set<string>();

  constructor(public json: Taken = { pages: [], recent: [] }) {
    this.versions = new Map([...json.pages.flatMap((page) => JSON.parse(page) as Entry[]), ...json.recent]);
  }

  /** Takes note of a listing. */
  see(names: readonly string[]): void {
    const present = new Set(names);
    for (const name of this.versions.keys()) if (!present.has(name)) this.gone.add(name);
  }

  add(entries: readonly Entry[]): void {
    const { versions, gone } = this;
    for (const [name, version] of entries) {
      versions.set(name, version);
      gone.delete(name);
    }
    const pages = [...this.json.pages];
    const recent = [...this.json.recent, ...entries];
    if (gone.size > Math.max(KEPT_GONE, versions.size / 2)) {
      for (const name of gone) versions.delete(name);
      gone.clear();
      this.json = { pages: [JSON.stringify([...versions])], recent: [] };
    } else if (recent.length < RECENT) this.json = { pages, recent };
    else {
      // Each page is over twice the next, so there are few, and an entry is written again only a few times.
      let page = JSON.stringify(recent);
      while (pages.length > 0 && (pages.at(-1) as string).length <= 2 * page.length) {
        page = JSON.stringify([
          ...new Map<string, string>([pages.pop() as string, page].flatMap((each) => JSON.parse(each))),
        ]);
      }
      this.json = { pages: [...pages, page], recent: [] };
    }
  }
}
