// What views say about the feeds that they show.

import { status } from '../api/feeds.js';
import { describe } from '../api/request.js';
import { sentence } from '../logic/format.js';
import { h } from '../ui/dom.js';
import { notice } from '../ui/parts.js';

/**
 * While the whole cluster is away, the banner says so.
 * @param {{error: unknown}} feed
 */
export const failureOf = ({ error }) =>
  !!error && !status.error && notice('error', `This could not be refreshed. ${sentence(describe(error))}`);

/** @param {string[]} [missing] */
export const missingPods = (missing = []) =>
  missing.length > 0 && notice('warning', `These figures leave out what did not answer: ${missing.join(', ')}.`);

/** What the adaptation loop is doing, with its first word set off. */
export function adaptation() {
  if (!status.value) return null;
  const [state, ...rest] = (status.value.adaptation ?? 'Not adapting: no adaptation loop has reported lately').split(
    ': ',
  );
  return state === 'Disabled'
    ? 'Adaptation is disabled.'
    : [h('strong', {}, state), rest.length > 0 && `: ${rest.join(': ')}`];
}
