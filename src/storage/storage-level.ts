import { MillraceError } from '../errors.js';

/** How `persist` keeps a dataset. docs/persistence.md says when to choose which. */
export const StorageLevel = {
  NONE: 'NONE',
  MEMORY_ONLY: 'MEMORY_ONLY',
  MEMORY_ONLY_2: 'MEMORY_ONLY_2',
  MEMORY_ONLY_SER: 'MEMORY_ONLY_SER',
  MEMORY_ONLY_SER_2: 'MEMORY_ONLY_SER_2',
  MEMORY_AND_DISK: 'MEMORY_AND_DISK',
  MEMORY_AND_DISK_2: 'MEMORY_AND_DISK_2',
  MEMORY_AND_DISK_SER: 'MEMORY_AND_DISK_SER',
  MEMORY_AND_DISK_SER_2: 'MEMORY_AND_DISK_SER_2',
  DISK_ONLY: 'DISK_ONLY',
  DISK_ONLY_2: 'DISK_ONLY_2',
  OFF_HEAP: 'OFF_HEAP',
} as const;

export type StorageLevel = keyof typeof StorageLevel;

export interface LevelTraits {
  /** The first copy stays in the worker that made it. Every other copy is bytes that the driver holds. */
  readonly objects: boolean;
  readonly placement: 'memory' | 'memoryOrStore' | 'store';
  readonly copies: number;
}

export function traitsOf(level: StorageLevel): LevelTraits {
  return {
    objects: level.startsWith('MEMORY') && !level.includes('SER'),
    placement: level.startsWith('MEMORY_ONLY') ? 'memory' : level.startsWith('DISK') ? 'store' : 'memoryOrStore',
    copies: level.endsWith('_2') ? 2 : 1,
  };
}

export function checkLevel(level: unknown): StorageLevel {
  if (typeof level === 'string' && Object.hasOwn(StorageLevel, level)) return level as StorageLevel;
  const known = Object.keys(StorageLevel).join(', ');
  throw new MillraceError('INVALID_ARGUMENT', `Unknown storage level ${String(level)}. Use one of ${known}.`);
}
