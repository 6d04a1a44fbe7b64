import { createContext } from 'millrace';
import { expect, test, vi } from 'vitest';
import { withContext } from '../support/contexts.js';

const textOf = (element: Element) => expect.poll(() => element.shadowRoot?.textContent);

test('the element takes a context that was set before it was defined, and another later', () =>
  withContext({ workers: 0 }, async (ctx) => {
    await ctx.range(5).count();
    const element = document.body.appendChild(document.createElement('millrace-dashboard'));
    element.context = ctx;
    await import('millrace/ui');
    await textOf(element).toContain('Job 0: count');
    await ctx.range(5).collect();
    await textOf(element).toContain('Job 1: collect');
    await withContext({ workers: 0 }, async (other) => {
      element.context = other;
      await textOf(element).toContain('No jobs yet');
    });
    expect(() => Object.assign(element, { context: {} })).toThrow('must come from createContext');
    element.remove();
  }));

test('it reads a context only while it is in the page', () =>
  withContext({ workers: 0 }, async (ctx) => {
    const { MillraceDashboard } = await import('millrace/ui');
    const element = Object.assign(new MillraceDashboard(), { context: ctx });
    document.body.append(element);
    element.remove();
    const read = vi.spyOn(ctx, 'persisted');
    await ctx.range(1).foreach(() => new Promise((resolve) => setTimeout(resolve, 300)));
    expect(read).not.toHaveBeenCalled();
    document.body.append(element);
    await textOf(element).toContain('Job 0: foreach');
    element.remove();
  }));

test('the ui option points to the element', () => {
  expect(() => createContext({ ui: true })).toThrow('millrace/ui');
});
