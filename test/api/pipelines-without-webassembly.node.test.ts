import { afterAll, vi } from 'vitest';
import { testRestrictedPipelines } from '../support/pipelines/restricted.js';

const refused = (['Module', 'Instance', 'Memory'] as const).map((name) =>
  vi.spyOn(WebAssembly, name).mockImplementation(function Refused() {
    throw new WebAssembly.CompileError('WebAssembly is not allowed.');
  }),
);
afterAll(() => vi.restoreAllMocks());

testRestrictedPipelines(() => refused.reduce((sum, spy) => sum + spy.mock.calls.length, 0));
