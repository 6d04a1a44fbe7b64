import { outcomes } from './closures.js';

outcomes().then((found) => console.log(`outcomes ${JSON.stringify(found)}`));
