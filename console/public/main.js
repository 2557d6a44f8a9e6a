// Wires the views to the cluster, and shows the one that the address names.

import { askForTokensWith, token } from './api/request.js';
import { plans, status } from './api/feeds.js';
import { h } from './ui/dom.js';
import { onDroppedFiles } from './ui/drop.js';
import { askForToken } from './ui/token-dialog.js';
import { createClusterView } from './views/cluster/view.js';
import { createFrame } from './views/frame.js';
import { createLoadView } from './views/load.js';
import { createPlansView } from './views/plans.js';
import { createQueryView } from './views/query/view.js';
import { createWorkloadView } from './views/workload.js';

/** @import { View } from './views/frame.js' */

const query = createQueryView();
const load = createLoadView();
/** @type {Record<string, View>} */
const views = {
  cluster: createClusterView(loadFiles),
  plans: createPlansView(),
  query,
  workload: createWorkloadView(openInEditor),
  load,
};
const frame = createFrame(views);
const main = h(
  'main',
  {},
  Object.values(views).map((view) => view.element),
);

/** @type {View | undefined} */
let current;

/** `shoal up` may print an address that ends in `#token=TOKEN`. It must not stay in sight, or in a bookmark. */
function takeTokenFromAddress() {
  const given = /^#token=([!-~]+)$/.exec(location.hash)?.[1];
  if (!given) return;
  token.set(given);
  history.replaceState(null, '', '#/cluster');
}

/** Addresses are `#/VIEW` and `#/VIEW/ITEM`. */
function showAddressedView() {
  takeTokenFromAddress();
  const [, name, item] = location.hash.split('/');
  const next = Object.hasOwn(views, name) ? views[name] : views.cluster;
  const hadFocus = current?.element.contains(document.activeElement);
  current?.leave?.();
  current = next;
  for (const view of Object.values(views)) view.element.hidden = view !== next;
  frame.markCurrent(next);
  document.title = `${next.title} · Shoal`;
  scrollTo(0, 0);
  if (hadFocus) next.element.focus({ preventScroll: true });
  next.enter?.(item);
}

/** @param {string} name */
function goTo(name) {
  history.pushState(null, '', `#/${name}`);
  showAddressedView();
}

/** @param {File[]} files */
function loadFiles(files) {
  goTo('load');
  load.add(files);
}

/** @param {string} text */
function openInEditor(text) {
  goTo('query');
  query.open(text);
}

askForTokensWith(askForToken);
onDroppedFiles(loadFiles);
document.body.append(frame.element, main);
addEventListener('hashchange', showAddressedView);
showAddressedView();
status.start();
plans.start();
