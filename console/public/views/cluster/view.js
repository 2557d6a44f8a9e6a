// The cluster at a glance or, while it is empty, how to fill it.

import { activity, plans, status } from '../../api/feeds.js';
import { isEmpty, oneShardShare, problemsOf, queryRate, sum } from '../../logic/cluster.js';
import { bytes, compact, count, counted, decimal, duration, percent, sentence } from '../../logic/format.js';
import { h, onResize } from '../../ui/dom.js';
import { figure, heading, notice, viewElement } from '../../ui/parts.js';
import { patch } from '../../ui/patch.js';
import { adaptation, failureOf, missingPods } from '../feed-notices.js';
import { invitation } from '../invitation.js';
import { shardTable } from './shard-table.js';
import { createTimeline } from './timeline.js';
import { trafficPicture } from './traffic.js';

/** @import { ClusterStatus, Step } from '../../logic/types.js' */

/**
 * @param {(files: File[]) => void} loadFiles
 * @returns {import('../frame.js').View}
 */
export function createClusterView(loadFiles) {
  const top = h('div', { class: 'stack' });
  const welcome = h('div', { hidden: true }, invitation(loadFiles));
  const tiles = h('dl', { class: 'tiles' });
  const traffic = h('section', { class: 'card traffic' });
  const timeline = createTimeline();
  const shards = h('section', { class: 'card' });
  const overview = h(
    'div',
    { class: 'stack', hidden: true },
    tiles,
    h('div', { class: 'pictures' }, traffic, timeline.element),
    shards,
  );
  const element = viewElement('Cluster', top, welcome, overview);

  function draw() {
    const cluster = status.value;
    if (element.hidden || !cluster) return;
    const empty = isEmpty(cluster);
    const problems = problemsOf(cluster);
    [welcome.hidden, overview.hidden] = [!empty, empty];
    patch(
      top,
      empty
        ? heading('This cluster is empty', `It has ${counted(cluster.shards.length, 'shard')}, ready for data.`)
        : heading('Cluster', adaptation()),
      problems.length > 0 &&
        notice(
          'error',
          h(
            'ul',
            {},
            problems.map((problem) => h('li', {}, problem)),
          ),
        ),
      [cluster.restore, cluster.scaling].map((news) => news && notice('info', sentence(news))),
      problems.length === 0 && [failureOf(activity), missingPods(activity.value?.missing)],
    );
    if (empty) return;
    patch(tiles, headlines(cluster, activity.value?.timeline ?? []));
    patch(traffic, trafficPicture(cluster.shards, activity.value?.traffic, traffic.clientWidth));
    patch(shards, shardTable(cluster.shards));
    timeline.show(activity.value, plans.value ?? []);
  }

  for (const feed of [status, activity, plans]) feed.subscribe(draw);
  onResize(traffic, draw);
  return {
    title: 'Cluster',
    element,
    enter() {
      activity.start();
      draw();
    },
    leave: () => activity.stop(),
  };
}

/**
 * @param {ClusterStatus} cluster
 * @param {Step[]} steps
 */
function headlines({ shards }, steps) {
  const tile = (/** @type {string} */ name, /** @type {string} */ value, /** @type {string} */ remark) =>
    figure(name, h('strong', {}, value), h('span', {}, remark));
  const share = oneShardShare(shards.map((shard) => shard.recent));
  const latest = steps.slice(-3).findLast((step) => step.medianSeconds !== null);
  const [quads, vertices] = [sum(shards, (shard) => shard.quads), sum(shards, (shard) => shard.vertices)];
  const isWhole = shards.every((shard) => shard.ready);
  return [
    tile('One-shard queries', percent(share), share === null ? 'no queries just now' : 'asked no other shard'),
    tile('Throughput', decimal(sum(shards, queryRate)), 'queries a second'),
    tile(
      'Median latency',
      duration(latest?.medianSeconds ?? null),
      latest ? `99% within ${duration(latest.p99Seconds)}` : 'no queries just now',
    ),
    tile(
      'Quads',
      quads < 1e7 ? count(quads) : compact(quads),
      isWhole
        ? `${compact(vertices)} vertices, ${bytes(sum(shards, (shard) => shard.recordBytes))}`
        : 'on the shards that are ready',
    ),
  ];
}
