// Whole process: one tiny job, and no close(). It imports nothing else, so that the empty script stays empty.
if (process.argv[3] !== 'empty-script') {
  const { createContext } = await import('millrace');
  const doubled = await createContext()
    .parallelize([1, 2, 3])
    .map((n) => n * 2)
    .collect();
  if (doubled.join() !== '2,4,6') throw new Error(`Wrong answer: ${doubled}`);
}
console.log('{}');
