import type { Engine } from '../driver/engine.js';
import type { FormatEnv } from '../formats/format.js';
import { loadFormat } from '../formats/registry.js';
import type { Job } from '../scheduler/job.js';

export function driverFormatEnv(engine: Pick<Engine, 'platform' | 'settings'>, job: Job): FormatEnv {
  return {
    open: (file) => engine.platform.openFile(file, loadFormat),
    load: loadFormat,
    classes: engine.settings.classes,
    memory: engine.settings.limits.operator,
    count: (counter, amount, example) => job.count(counter, amount, example),
  };
}
