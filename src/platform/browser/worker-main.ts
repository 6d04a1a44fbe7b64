// The built-in worker. The build turns it into one script, which the library carries as a string.

import { evaluateFormat, servePort } from '../../executor/serve-port.js';
import { enableSpecialising } from '../../shuffle/specialise.js';
import { straySource } from './stray-source.js';
import { driverPort, workerPlatform } from './worker-platform.js';

enableSpecialising();
servePort(
  driverPort(),
  { platform: workerPlatform, served: undefined, loadFormat: evaluateFormat },
  straySource(workerPlatform.nextTurn),
);
