import { type ContextOptions, StorageLevel } from 'millrace';

const CORES = navigator.hardwareConcurrency || 2;
const STORAGE_KEY = 'millrace-explorer-settings-v2';

/** What each setting may be. */
export const CHOICES = {
  workers: Array.from({ length: Math.max(4, CORES) }, (_, index) => String(index + 1)),
  memory: ['64MB', '128MB', '256MB', '512MB', '1GB', '2GB'],
  store: ['auto', 'opfs', 'indexeddb', 'memory'],
  level: Object.keys(StorageLevel),
};

export type Settings = Readonly<Record<keyof typeof CHOICES, string>>;

const DEFAULTS: Settings = {
  workers: String(Math.min(8, CORES)),
  memory: '512MB',
  store: 'auto',
  level: 'MEMORY_AND_DISK',
};

export function contextOptions({ workers, memory, store }: Settings): ContextOptions {
  return { workers: Number(workers), memory, storage: store as ContextOptions['storage'] };
}

export function loadSettings(): Settings {
  try {
    const saved = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? '{}');
    const valid = Object.entries(CHOICES).filter(([name, choices]) => choices.includes(saved[name]));
    return { ...DEFAULTS, ...Object.fromEntries(valid.map(([name]) => [name, saved[name]])) };
  } catch {
    return DEFAULTS;
  }
}

export function saveSettings(settings: Settings): void {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(settings));
  } catch {
    // Where storage is blocked, settings last as long as the page.
  }
}
