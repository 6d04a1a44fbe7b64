// The packed package and its loader under Next.js, in Chromium.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { node, ROOT } from '../support/commands.js';
import { ENV, EVERY_BUNDLER, makeApp, start, tool } from './apps.js';
import { expectCases, expectHotReload, leftIn, scriptsIn } from './expectations.js';

describe('Next.js', () => {
  const NEXT = tool('next/dist/bin/next');
  const LOOPBACK = ['--hostname', '127.0.0.1', '--port', '0'];
  const app = (name: string) =>
    makeApp(name, {
      'package.json': '{ "private": true, "dependencies": { "next": "*" } }',
      'next.config.mjs': `import millrace from 'millrace/webpack';
        export default {
          typescript: { ignoreBuildErrors: true },
          productionBrowserSourceMaps: true,
          turbopack: {
            root: ${JSON.stringify(ROOT)},
            rules: { '*.{js,jsx,mjs,ts,tsx}': { condition: { all: ['browser', { not: 'foreign' }] }, loaders: ['millrace/loader'] } },
          },
          webpack(config) {
            config.plugins.push(millrace());
            return config;
          },
        };`,
      'app/layout.jsx': 'export default ({ children }) => <html lang="en"><body>{children}</body></html>;',
      'app/page.jsx': `import { hostname } from 'node:os';
        import Client from './client';
        export default async () => <Client host={typeof hostname()} />;`,
      'app/client.jsx': `'use client';
        import { useEffect, useState } from 'react';
        import App from '../src/app';
        import { fromServer } from './actions';
        export default function Client({ host }) {
          const [answer, setAnswer] = useState();
          useEffect(() => void fromServer().then(setAnswer), []);
          return answer === host && <App />;
        }`,
      'app/actions.js': `'use server';
        import pg from 'pg';
        export async function fromServer() { return typeof pg.escapeLiteral('DROPPED_ACTION'); }`,
      'pages/old.jsx': `import pg from 'pg';
        const quote = (text) => pg.escapeLiteral(text);
        export const getServerSideProps = () => ({ props: { text: quote('DROPPED_PROPS') } });
        export default ({ text }) => <p>{text}</p>;`,
    });

  test('with Turbopack, in development', async () => {
    const root = app('turbopack-dev');
    await expectHotReload(await expectCases(await start([NEXT, 'dev', ...LOOPBACK], root)), root);
  });

  test('with Turbopack, in production', async () => {
    const root = app('turbopack');
    await node([NEXT, 'build'], root, ENV);
    await expectCases(await start([NEXT, 'start', ...LOOPBACK], root));
    expect(leftIn(join(root, '.next/static'))).toEqual([]);
    expect(scriptsIn(join(root, '.next/server'))).not.toMatch(/typeof \$millrace/);
  });

  test.runIf(EVERY_BUNDLER)('with webpack, in development', async () => {
    const root = app('next-webpack');
    await expectHotReload(await expectCases(await start([NEXT, 'dev', '--webpack', ...LOOPBACK], root)), root);
  });
});
