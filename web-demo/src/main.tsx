import 'millrace/ui';
import { render } from 'preact';
import { Explorer } from './explorer.js';
import { SAMPLES } from './samples.js';
import { App } from './views/app.js';

const explorer = new Explorer(() => render(<App explorer={explorer} />, document.getElementById('app') as HTMLElement));
void explorer.openSample(SAMPLES[0]);
