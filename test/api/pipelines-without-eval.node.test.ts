import { afterAll, beforeAll, vi } from 'vitest';
import { testRestrictedPipelines } from '../support/pipelines/restricted.js';

// As under a strict Content Security Policy, which rules out WebAssembly too.
let refusals = 0;
beforeAll(() => {
  const construct = () => {
    refusals++;
    throw new EvalError('Code generation from strings is not allowed.');
  };
  vi.stubGlobal('Function', new Proxy(Function, { construct }));
});
afterAll(() => vi.unstubAllGlobals());

testRestrictedPipelines(() => refusals);
