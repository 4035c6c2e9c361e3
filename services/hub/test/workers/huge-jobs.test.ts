import { expect, test } from 'vitest';
import { HugeJobs } from '../../src/workers/huge-jobs.ts';

test('huge background jobs run one at a time, and a request stops one, which starts again afterwards', async () => {
  const [jobs, events, finish] = [new HugeJobs(), [], {}];
  const job = (name) => (stop?) =>
    new Promise((resolve, reject) => {
      events.push(name);
      finish[name] = () => resolve(name);
      stop?.addEventListener('abort', () => reject(events.push(`${name} stopped`)));
    });
  const results = [jobs.background(job('fold')), jobs.background(job('index'))];
  await expect.poll(() => events).toEqual(['fold']);
  results.push(jobs.foreground(job('read')));
  expect(events).toEqual(['fold', 'fold stopped', 'read']);
  for (const [name, next] of [
    ['read', 'fold'],
    ['fold', 'index'],
  ]) {
    finish[name]();
    await expect.poll(() => events.at(-1)).toBe(next);
  }
  finish.index();
  expect(await Promise.all(results)).toEqual(['fold', 'index', 'read']);
  await expect(jobs.background(() => Promise.reject(new Error('Its own')))).rejects.toThrow('Its own');
});
