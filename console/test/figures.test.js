import assert from 'node:assert/strict';
import { test } from 'node:test';
import { paths, roundUp, timeTicks } from '../public/logic/chart.js';
import { isEmpty, problemsOf } from '../public/logic/cluster.js';
import { bytes, duration, gain, percent } from '../public/logic/format.js';
import { parseHistory, remember } from '../public/logic/history.js';
import { possibleDecisions } from '../public/logic/plans.js';
import { loadCommand } from '../public/logic/shell.js';

test('figures are rounded without misleading', () => {
  assert.deepEqual([null, 0, 0.001, 0.5, 0.999, 1].map(percent), ['–', '0%', '<1%', '50%', '>99%', '100%']);
  assert.deepEqual([0, 999, 1536, 2 ** 30].map(bytes), ['0\u00a0B', '999\u00a0B', '1.5\u00a0KiB', '1\u00a0GiB']);
  assert.deepEqual([0.000254, 12.34].map(duration), ['0.254 ms', '12.3 s']);
  assert.deepEqual([0.1234, -0.5].map(gain), ['+12.3%', '−50%']);
});

test('axes end on round figures, and a line breaks where there were no queries', () => {
  assert.deepEqual([0, 7, 100, 2400].map(roundUp), [1, 8, 100, 3000]);
  assert.deepEqual(timeTicks(95, 215, 4), [120, 150, 180, 210]);
  assert.equal(paths([{ x: 0, y: 1 }, null, { x: 2, y: 3 }], 9).line, 'M0.0,1.0h0M2.0,3.0h0');
});

test('a cluster with a shard away has a problem, and is not called empty', () => {
  const status = { shards: [{ shard: 0, ready: false, problem: 'away', quads: 0, pods: [] }] };
  assert.deepEqual([isEmpty(status), problemsOf(status)], [false, ['Shard 0: away']]);
});

test('only the decisions that the server would take are offered', () => {
  assert.deepEqual(possibleDecisions({ state: 'Proposed' }), ['approve', 'reject']);
  assert.deepEqual(possibleDecisions({ state: 'Failed', stepsDone: 1 }), ['revert']);
  for (const plan of [
    { state: 'Failed', stepsDone: 0 },
    { state: 'Applying', reverting: true },
    { state: 'Proposed', decision: 'Approve' },
  ]) {
    assert.deepEqual(possibleDecisions(plan), []);
  }
});

test('the history is bounded, has each text once, and survives damage', () => {
  assert.deepEqual(remember(['a', 'b'], 'b'), ['b', 'a']);
  assert.deepEqual(remember(['a'], 'x'.repeat(30_000)), ['a']);
  assert.equal(Array.from({ length: 80 }, (_, index) => String(index)).reduce(remember, []).length, 50);
  assert.deepEqual([null, '{', '{}', '[1,"a"]'].map(parseHistory), [[], [], [], ['a']]);
});

test("a file's name is quoted for the shell", () => {
  assert.equal(loadCommand(['a.nt', '-a.nt', "$(x)'s"]), "shoal load a.nt ./-a.nt '$(x)'\\''s'");
});
