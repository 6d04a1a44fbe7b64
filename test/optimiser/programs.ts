// Random functions over one recursive kind of row, in every style that the analysis must follow or give up on.

export interface Tree {
  a: number;
  b: string;
  d: Date | null;
  o: Tree | null;
  l: Tree[];
}

export function tree(random: () => number, depth = 2): Tree {
  const below = (limit) => Math.floor(random() * limit);
  return {
    a: below(5),
    b: 'abdol'[below(5)],
    // Time 0 is a number that is false, and a date that is true.
    d: below(6) === 0 ? null : new Date(below(3) * 4e10),
    o: depth > 0 && below(12) > 0 ? tree(random, depth - 1) : null,
    l: Array.from({ length: depth > 0 ? 1 + below(3) : 0 }, () => tree(random, depth - 1)),
  };
}

/**
 * In each form, T, L, D and S stand for a tree, a list of trees, a date and any scalar. V is a new variable that holds a
 * tree in the rest of the form, and W is the same one again. `helper` is a function of the user's, `foreign` is one that
 * cannot be read, and `name` and `cutoff` are captured.
 */
const FORMS = {
  T: [
    'T.o',
    'T?.o',
    'T["o"]',
    '(T.o ?? T)',
    '(T.o || T)',
    '(T && T)',
    '(S ? T : T)',
    '(S, T)',
    'L[0]',
    'L[1]',
    'L[S | 0]',
    'L.at(-1)',
    '({ ...T })',
    '({ ...T, a: S })',
    '({ a: S, ...T, o: T })',
    '({ a: S, b: S, d: D, o: T, l: L })',
    '({ ...T, [S]: S })',
    '({ ...T, [name]: S })',
    '({ x: T, get o() { return this.x } })',
    '({ __proto__: T })',
    '({ x: T, f() { return this.x } }).f()',
    'Object.assign({}, T, T)',
    'Object.assign(T, { a: S })',
    'structuredClone(T)',
    'helper(T, T)',
    'foreign(T)',
    '[T, T][1]',
    'L.find((V) => S)',
    'L.reduce((V, V) => (S ? W : T))',
    'L.reduce((V, V) => T, T)',
    '((V) => T)(T)',
    '((V = T) => W)()',
    '(({ o: V }) => W)(T)',
    '(({ a, ...V }) => W)(T)',
    '(([, V = T]) => W)(L)',
    '(({ l: [V] }) => W)(T)',
    '((...all) => all[1])(T, T)',
    '((V) => (W.a = S, W))(T)',
    '((V) => (W.o = T, W))(T)',
    '((V) => (delete W.a, W))(T)',
    '((V) => (W[S] = S, W))(T)',
    '((V) => { W.a += S; W.l.reverse(); return W; })(T)',
    '((V) => { W.o ??= T; return W; })(T)',
    '((V) => { while (W.o) W = W.o; return W; })(tree)',
    '((V) => { var W; return W; })(T)',
    '((V) => { [W] = L; return W; })(T)',
    '((V) => { try { throw W; } catch (caught) { return caught; } })(T)',
    '((V) => () => W)(T)()',
    '(function () { return arguments[0]; })(T)',
    '((V) => { const pick = (V) => T; return S ? pick(T) : L.map(pick)[0]; })(T)',
    'new Map([[1, T]]).get(1)',
    '(function last(V) { return W.l[0] ? last(W.l[0]) : W; })(tree)',
    '((box) => (box.it = T, box))({}).it',
    '({ x: T, map() { return this.x } }).map((V) => S)',
    '({ x: T, getTime() { return this.x } }).getTime()',
  ],
  L: [
    'T.l',
    'T.l',
    '[T, T]',
    '[...L, T]',
    'L.slice(1)',
    'L.filter((V) => S)',
    'L.map((V) => T)',
    'L.flatMap((V) => L)',
    'L.concat(L)',
    'L.toSorted((V, V) => S - S)',
    'L.sort((x, y) => y.a - x.a)',
    'L.toReversed()',
    '(([, ...rest]) => rest)(L)',
    'L.filter((V, at, all) => all[0].a)',
    '[...(function* () { yield T; yield* L; })()]',
    '((all) => (all.push(T), all))(L)',
    '((all) => { for (const V of L) if (S) all.push(T); return all; })([])',
    '[...new Set(L)]',
  ],
  D: [
    'T.d',
    'T.d',
    'T?.d',
    '(D ?? D)',
    '(D || D)',
    'cutoff',
    'new Date("1971-04-08")',
    'new Date(D)',
    '(({ d }) => d)(T)',
  ],
  S: [
    'T.a',
    'T.a',
    'T.b',
    'T?.a',
    'T[name]',
    'T.b.length',
    'T.b.slice(0)',
    'L.length',
    '(S + S)',
    '(S * S)',
    '(S < S)',
    '(S === S)',
    '(!T)',
    '(!D)',
    '(typeof T)',
    '(typeof D)',
    '(T == null)',
    '(D === null)',
    '(D !== undefined)',
    '(D < D)',
    '(D >= S)',
    '(D - D)',
    '(+D)',
    '(D + "")',
    '"".concat(D)',
    'D?.getUTCFullYear()',
    'D?.getTime()',
    'D?.toISOString()',
    'D?.toJSON()',
    'Number(D)',
    'Math.max(D, S)',
    '(D instanceof Date)',
    '(D && S)',
    '("a" in T)',
    '(S in T)',
    'Object.keys(T).join()',
    'JSON.stringify(T)',
    'String(T[S])',
    'Array.isArray(L)',
    'T.hasOwnProperty("b")',
    'L.some((V) => S)',
    'L.findIndex((V) => S)',
    'L.reduce((sum, V) => sum + S, 0)',
    'L.includes(T)',
    '(T === T)',
    'foreign(S)',
    'foreign(D) > 0',
    '((V) => { let keys = 0; for (const key in W) keys++; return keys; })(T)',
    '((V) => W.a++)(T)',
    '((x) => { switch (x) { case 1: return S; default: return S; } })(S)',
    '(({ x: T, valueOf() { return this.x.a } }) * 1)',
    '({ x: T, tag() { return this.x.a } }).tag``',
  ],
};

/** Few, so that they shadow each other as minified ones do. They are captured too, for a use out of a variable's reach. */
export const NAMES = ['e', 't', 'n', 'r'];

/** An expression of some kind, in which `trees` are variables. */
export function expression(random: () => number, kind: string, trees: string[], depth: number): string {
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  if (depth === 0 || (kind === 'T' && random() < 0.3)) {
    return pick([trees.at(-1), pick(trees)]) + { T: '', L: '.l', D: '.d', S: pick(['.a', '.b']) }[kind];
  }
  const scope = [...trees];
  const form: string = pick(FORMS[kind]);
  const call = form.lastIndexOf(')(');
  return form.replace(/\b[TLDSVW]\b|\btree\b/g, (letter, at) => {
    if (letter === 'V')
      return scope[scope.push(pick(NAMES.filter((name) => !scope.slice(trees.length).includes(name)))) - 1];
    if (letter === 'W') return scope.at(-1);
    const reach = call >= 0 && at > call ? trees : scope;
    return letter === 'tree' ? 'fresh()' : expression(random, letter, reach, depth - 1);
  });
}
