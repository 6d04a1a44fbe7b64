import type { BackendFactory } from './scheduler/backend.js';
import { SparkBackend } from './spark/backend.js';
import { checkSettings, clusterFrom, type SparkOptions } from './spark/options.js';

export type { SparkOptions };

/**
 * Runs a context's jobs on Apache Spark. Spark starts with the first action, and stops when the context closes.
 * @example const ctx = createContext({ backend: spark({ master: 'spark://host:7077', executors: 8 }) });
 */
export function spark(options: SparkOptions): BackendFactory {
  const cluster = clusterFrom(options);
  return {
    defaults: { workers: cluster.slots, memory: cluster.slots * cluster.slotMemory },
    create(setup) {
      checkSettings(setup.settings);
      return new SparkBackend(cluster, setup);
    },
  };
}
