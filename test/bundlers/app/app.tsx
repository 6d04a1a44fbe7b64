'use client';
import { useCallback, useEffect, useState } from 'react';
import { outcomes } from './cases';
import { ctx } from './closures';
import { label } from './helpers';

function useRows(fn: (n: number) => string) {
  const [rows, setRows] = useState<string[]>([]);
  useEffect(() => {
    const stop = new AbortController();
    const running = ctx.range(2).map(fn).collect({ signal: stop.signal });
    running.then(setRows, (error) => stop.signal.aborted || setRows([error.message]));
    return () => stop.abort();
  }, [fn]);
  return rows;
}

function Rows({ show }: { show: (n: number) => string }) {
  return <output>{useRows(show).join()}</output>;
}

export default function App() {
  const [offset, setOffset] = useState(0);
  const columns = [{ value: (n: number) => n + offset, render: (n: number) => <b>{n + offset}</b> }];
  // biome-ignore lint/correctness/useExhaustiveDependencies: the columns change only with the offset
  const show = useCallback((n: number) => columns.map((column) => label(column.value(n))).join(), [offset]);
  useEffect(() => {
    Object.assign(window, { outcomes });
  }, []);
  return (
    <main>
      <button type="button" onClick={() => setOffset(offset + 10)}>
        More
      </button>
      <Rows show={show} />
    </main>
  );
}
