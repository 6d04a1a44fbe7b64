import { stores } from '../../../src/platform/browser/stores.js';
import { storeContract } from '../../storage/store-contract.js';

storeContract('OPFS', async () => (await stores.create('opfs')).store);
storeContract('IndexedDB', async () => (await stores.create('indexeddb')).store);
