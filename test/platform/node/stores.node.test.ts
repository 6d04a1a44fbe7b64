import { stores } from '../../../src/platform/node/stores.js';
import { storeContract } from '../../storage/store-contract.js';

storeContract('fs', async () => (await stores.create('fs')).store);
