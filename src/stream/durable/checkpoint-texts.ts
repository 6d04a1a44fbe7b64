import { checksum } from '../../codec/checksum.js';
import { checkpointDamaged, type SegmentFile, type SegmentStore } from '../../storage/segment-store.js';

const LONGEST = 2048;
const MARK = '\0';

/** Keeps each long string of a record in a segment, so that one which stays the same costs later commits nothing. */
export class CheckpointTexts {
  private files = new Map<string, SegmentFile>();
  private count = 0;

  constructor(
    private readonly store: SegmentStore,
    private readonly checkpoint: string,
  ) {}

  /** `contents` as it was before `encode`. */
  async decode<T>(contents: T, files: readonly SegmentFile[]): Promise<T> {
    const texts = new Map<string, string>();
    for (const file of files) {
      const bytes = await this.store.get(file.key, 0, file.size);
      if (checksum(bytes, 0, file.size) !== file.checksum) {
        throw checkpointDamaged(this.checkpoint, `its segment '${file.key}' was changed`);
      }
      const text: string = JSON.parse(new TextDecoder().decode(bytes));
      texts.set(MARK + file.key, text);
      this.files.set(text, file);
    }
    return JSON.parse(JSON.stringify(contents), (_, value) => texts.get(value) ?? value);
  }

  /** Writes the strings that the last record did not have. `prefix` is the writer's own. */
  async encode(contents: unknown, prefix: string): Promise<{ json: string; texts: SegmentFile[] }> {
    const keys = new Map<string, string>();
    const json = JSON.stringify(contents, (_, value) => {
      if (typeof value !== 'string' || (value.length <= LONGEST && value[0] !== MARK)) return value;
      if (!keys.has(value)) keys.set(value, this.files.get(value)?.key ?? `${prefix}-${this.count++}`);
      return MARK + keys.get(value);
    });
    const keep = async ([text, key]: [string, string]) =>
      [
        text,
        this.files.get(text) ?? (await this.store.put(key, new TextEncoder().encode(JSON.stringify(text)))),
      ] as const;
    this.files = new Map(await Promise.all(Array.from(keys, keep)));
    return { json, texts: [...this.files.values()] };
  }
}
