// A glance at callbacks' text, so that most jobs neither load nor run the review of them. It may err only towards a review.

import type { BundleContents } from '../executor/worker-service.js';
import { sourceOf } from '../functions/members.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import { callbacksIn, type JobBundles } from './job-bundles.js';

/** An assignment to a member, a count, a generator, or a method that is not known to change nothing. */
const CHANGES =
  /(\.\s*[#\w$]+|[\]})])\s*([-+*/%|&^?]{1,2}|<<|>>>?)?=(?![=>])|\+\+|--|\b(delete|yield|this|arguments)\b|\]\s*(\?\.)?\(|(?<!\bMath)\.\s*(?!(split|trim|to\w+|slice|sub\w+|starts\w+|ends\w+|includes|has|get\w*|test|match|replace\w*|filter|map|join|concat|indexOf|char\w+|pad\w+|stringify)\()[\w$]+\s*(\?\.)?\(/;
/** On the calling thread, a helper's text is not at hand. */
const CALLS = /(?<![.\w$])(?!(if|for|while|function|async|return|Number|String)\b)[\w$]+\s*\(/;
const INERT_PARTS = /^(literal|data|handle|object|constructed|symbol)$/;

const glanced = new WeakMap<BundleContents, boolean>();

export function needsReview(node: PlanNode, bundles: JobBundles): boolean {
  const { operator } = node;
  const callbacks = callbacksIn(valuesOf(node));
  const name = operator.kind === 'transform' ? operator.fn.name : operator.kind;
  const given = name === 'element' || name === 'concurrently' ? 1 : name === 'fold' ? 2 : Infinity;
  return callbacks.some((fn) => fn.length > given) || !bundles.holding(callbacks).every(changesNothing);
}

/** Whether no callback in a bundle can change an object. */
function changesNothing(contents: BundleContents): boolean {
  if (!glanced.has(contents)) {
    const isPlain =
      'values' in contents
        ? contents.values.every(
            (fn) => typeof fn !== 'function' || ![CHANGES, CALLS].some((signs) => signs.test(sourceOf(fn))),
          )
        : contents.packed.parts.every((part) =>
            part.kind === 'function'
              ? !CHANGES.test(part.code)
              : part.kind === 'global'
                ? !/^(Object|Reflect)$/.test(part.path[0]) || part.path[1] === 'prototype'
                : INERT_PARTS.test(part.kind),
          );
    glanced.set(contents, isPlain);
  }
  return glanced.get(contents) as boolean;
}
