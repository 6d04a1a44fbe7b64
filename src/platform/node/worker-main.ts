// The built-in worker. The build turns it into one script, which the library carries as a string.

import { evaluateFormat, servePort } from '../../executor/serve-port.js';
import { enableSpecialising } from '../../shuffle/specialise.js';
import { straySource } from './stray-source.js';
import { sendOutput } from './worker-output.js';
import { driverPort, workerPlatform } from './worker-platform.js';

enableSpecialising();
const port = driverPort();
// Bun's and Deno's workers print for themselves.
if (!process.versions.bun && !process.versions.deno) sendOutput(port);
servePort(port, { platform: workerPlatform, served: undefined, loadFormat: evaluateFormat }, straySource());
