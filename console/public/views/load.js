// Loads files, one request at a time, and lists how each fared.

import { status } from '../api/feeds.js';
import { Refusal, describe, isForToken, mayHaveWritten } from '../api/request.js';
import { prepare, upload } from '../api/upload.js';
import { groupIntoLoads, totalSize } from '../logic/files.js';
import { bytes, count, counted, sentence } from '../logic/format.js';
import { loadCommand } from '../logic/shell.js';
import { h } from '../ui/dom.js';
import { button, heading, viewElement } from '../ui/parts.js';
import { patch } from '../ui/patch.js';
import { invitation } from './invitation.js';

export function createLoadView() {
  const list = h('ul', { class: 'stack', 'aria-label': 'Files', 'aria-live': 'polite' });
  let queue = Promise.resolve();

  /** @param {File[]} chosen */
  function add(chosen) {
    for (const files of groupIntoLoads(chosen)) {
      const names = files.map(({ name }) => name).join(', ');
      const cancel = new AbortController();
      const outcome = h(
        'div',
        { class: 'outcome' },
        h('progress', { 'aria-label': `Loading ${names}` }),
        button('Cancel', () => cancel.abort()),
      );
      list.prepend(
        h('li', { class: 'card padded upload' }, h('h2', {}, names, h('small', {}, bytes(totalSize(files)))), outcome),
      );
      queue = queue.then(async () => patch(outcome, await load(files, cancel.signal)));
    }
  }

  const remark = 'A file is added whole or not at all, and so are CSV files dropped together. Triples go to the default graph.';
  return { title: 'Load', element: viewElement('Load', heading('Load data', remark), list, invitation(add)), add };
}

/**
 * Resolves to what there is to say of them.
 * @param {File[]} files
 * @param {AbortSignal} signal
 */
async function load(files, signal) {
  let wasSent = false;
  try {
    const prepared = await prepare(files, signal);
    wasSent = !signal.aborted;
    const { stored, present, dropped } = await upload(prepared, signal);
    const known = present > 0 && ` ${count(present)} more ${present === 1 ? 'was' : 'were'} there already.`;
    const left = dropped !== '' && ` JSON-LD dropped ${dropped}.`;
    return [h('p', {}, `Loaded ${counted(stored, 'new quad')}.`, known, left), h('a', { href: '#/query' }, 'Query the data')];
  } catch (error) {
    const effect = wasSent && mayHaveWritten(error) ? 'It was loaded whole or not at all.' : 'Nothing was loaded.';
    if (signal.aborted) return h('p', {}, `Cancelled. ${effect}`);
    if (isForToken(error)) return h('p', { class: 'bad' }, `Loading needs the write token. ${effect}`);
    return h(
      'div',
      {},
      h('p', { class: 'bad' }, reasonOf(error, files)),
      h('p', {}, `${effect} The command line takes larger files, more formats and encodings, and options for tables:`),
      h('pre', { class: 'command' }, loadCommand(files.map(({ name }) => name))),
    );
  } finally {
    status.refresh();
  }
}

/**
 * @param {unknown} error
 * @param {File[]} files
 */
function reasonOf(error, files) {
  // The server would list media types, which nobody who drops a file can choose.
  if (error instanceof Refusal && error.status === 415)
    return 'The name of this file ends in no format that can be loaded from here.';
  // It begins with the name of the file at fault, which must keep its letter case.
  if (files.length > 1) return describe(error);
  return sentence(describe(error).replace(`${files[0].name.replace(/\.gz$/i, '')}: `, ''));
}
