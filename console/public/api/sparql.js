// Queries and updates.

import { Answer } from '../logic/answer.js';
import { request } from './request.js';

/** @import { Options } from './request.js' */
/** @typedef {{ signal: AbortSignal, allowsStale: boolean }} Terms */

const BROKE_OFF = 'the answer broke off before its end, so none of it is shown. A shard may have failed; try again';

/**
 * @param {string} text
 * @param {string} accept
 * @param {Options & { allowsStale?: boolean }} options
 * @param {Record<string, string>} [parameters]
 */
function send(text, accept, { allowsStale, ...options }, parameters) {
  const search = String(new URLSearchParams({ ...parameters, ...(allowsStale ? { stale: 'true' } : {}) }));
  return request(search ? `sparql?${search}` : 'sparql', {
    ...options,
    method: 'POST',
    headers: { 'Content-Type': 'application/sparql-query', Accept: accept },
    body: text,
  });
}

/** @param {Response} response */
const factsOf = ({ headers }) => ({
  position: Number(headers.get('Shoal-Position')),
  rounds: Number(headers.get('Shoal-Rounds')),
  isStale: headers.get('Shoal-Stale') === 'true',
});

/** @typedef {ReturnType<typeof factsOf>} Facts */

/**
 * @param {Response} response
 * @param {Answer} answer
 * @param {() => void} [onProgress]
 */
async function readInto(response, answer, onProgress) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let chunk; (chunk = await reader?.read()) && !chunk.done;) {
      answer.add(chunk.value);
      onProgress?.();
    }
  } catch (error) {
    throw error instanceof TypeError ? new Error(BROKE_OFF) : error;
  }
  if (answer.isCutShort) throw new Error(BROKE_OFF);
}

/**
 * Fills the answer as the reply arrives.
 * @param {string} text
 * @param {Answer} answer
 * @param {Terms} terms
 * @param {() => void} onProgress
 */
export async function stream(text, answer, terms, onProgress) {
  const response = await send(text, answer.isGraph ? 'application/n-triples' : 'text/tab-separated-values', terms);
  await readInto(response, answer, onProgress);
  return factsOf(response);
}

/**
 * @param {string} text
 * @param {Terms} terms
 */
export async function ask(text, terms) {
  const response = await send(text, 'application/sparql-results+json', terms);
  return { ...factsOf(response), isTrue: (await response.json()).boolean === true };
}

/**
 * @param {string} text
 * @param {Terms} terms
 */
export async function explain(text, terms) {
  const response = await send(text, 'application/json', terms, { explain: 'true' });
  return {
    ...factsOf(response),
    explanation: /** @type {import('../logic/types.js').Explanation} */ (await response.json()),
  };
}

/**
 * @param {string} text
 * @param {AbortSignal} signal
 */
export async function update(text, signal) {
  const headers = { 'Content-Type': 'application/sparql-update' };
  return factsOf(await request('sparql', { method: 'POST', headers, body: text, signal }));
}

/**
 * Runs a query for its whole answer, which the browser keeps on disk if it is large. A file cannot say that it is
 * stale, so it never is.
 * @param {string} text
 * @param {string} mediaType
 * @param {AbortSignal} signal
 */
export async function whole(text, mediaType, signal) {
  const response = await send(text, mediaType, { signal }, { stale: 'false' });
  return response.blob().catch(() => {
    throw new Error('the answer broke off or was too large for the browser, so nothing was saved. Try shoal query');
  });
}

/**
 * The rows of a small query of the console's own.
 * @param {string} text
 */
export async function lookUp(text) {
  const answer = new Answer(false);
  await readInto(
    await send(text, 'text/tab-separated-values', { seconds: 60, inBackground: true }, { timeout: '20' }),
    answer,
  );
  return answer.firstRows();
}
