import { render } from 'preact';
import { Explorer } from './explorer.js';
import { App } from './views/app.js';

const root = document.getElementById('app') as HTMLElement;
let frame = 0;

/** However many answers arrive, the page is drawn once in a frame. */
const explorer: Explorer = new Explorer(() => {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    render(<App explorer={explorer} />, root);
  });
});
const followUrl = (): void => void explorer.followUrl();
addEventListener('popstate', followUrl);
followUrl();

// An edit runs this module again. Its old context must be closed, or the workers would stay.
import.meta.hot?.accept();
import.meta.hot?.dispose(async () => {
  removeEventListener('popstate', followUrl);
  await explorer.close();
  cancelAnimationFrame(frame);
  frame = -1;
  render(null, root);
});
