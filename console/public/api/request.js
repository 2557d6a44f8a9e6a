// Every request goes through here, for its token, its time limit and its errors.

import { stored } from './storage.js';

/**
 * @typedef {object} Options
 * @property {'GET' | 'POST'} [method]
 * @property {Record<string, string>} [headers]
 * @property {BodyInit} [body]
 * @property {AbortSignal} [signal]
 * @property {number} [seconds] The time limit, which starts again after a token was asked for.
 * @property {boolean} [inBackground] Nobody asked for it, so it does not ask again for a token that was declined.
 *
 * @typedef {'missing' | 'wrong' | 'readOnly'} TokenProblem
 */

/** How the server ends its refusal to answer without the log. */
const STALE_HINT = /; stale=true .*/;

/** The server answered, with an error. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    const lacksLog = status === 503 && STALE_HINT.test(message);
    super(lacksLog ? message.replace(STALE_HINT, '') : message);
    this.status = status;
    /** A stale answer can be had. */
    this.lacksLog = lacksLog;
  }
}

export const token = stored('sessionStorage', 'token');

/** @type {(problem: TokenProblem) => Promise<string | null>} */
let ask = async () => null;
/**
 * Requests that are refused together share one question.
 * @type {Promise<boolean> | null}
 */
let question = null;
let wasDeclined = false;
/**
 * The last that the cluster took, to go back to if the user gives up on a mistyped one.
 * @type {string | null}
 */
let accepted = null;

/** @param {typeof ask} asker */
export function askForTokensWith(asker) {
  ask = asker;
}

/**
 * Resolves to whether one was given.
 * @param {TokenProblem} problem
 */
export function obtainToken(problem) {
  question ??= ask(problem).then((given) => {
    question = null;
    wasDeclined = given === null;
    token.set(given ?? accepted);
    return given !== null;
  });
  return question;
}

/**
 * Only a request that was refused for its token is sent again, and that one has changed nothing.
 * @param {string} path
 * @param {Options} [options]
 */
export async function request(path, { headers, signal, seconds, inBackground, ...rest } = {}) {
  for (;;) {
    const sent = token.get();
    const limits = [signal ?? [], seconds ? AbortSignal.timeout(seconds * 1000) : []].flat();
    const response = await fetch(path, {
      ...rest,
      cache: 'no-store',
      signal: AbortSignal.any(limits),
      // `X-Requested-With` keeps the browser's own password box away.
      headers: { ...headers, 'X-Requested-With': 'fetch', ...(sent ? { Authorization: `Bearer ${sent}` } : {}) },
    });
    if (response.status !== 401) accepted = sent;
    if (response.ok) return response;

    const refusal = new Refusal(
      response.status,
      (await response.text()).trim() || `the server answered with status ${response.status}`,
    );
    if (!isForToken(refusal)) throw refusal;
    if (token.get() !== sent) continue;
    if (inBackground && wasDeclined) throw refusal;
    const wasGiven = await obtainToken(response.status === 403 ? 'readOnly' : sent ? 'wrong' : 'missing');
    if (!wasGiven && !(inBackground && accepted && accepted !== sent)) throw refusal;
  }
}

/**
 * What went wrong, in words for the user.
 * @param {unknown} error
 */
export function describe(error) {
  if (error instanceof DOMException && error.name === 'TimeoutError') return 'the cluster did not answer in time';
  // That is all that `fetch` tells of a connection that fails.
  if (error instanceof TypeError) return 'the connection to the cluster failed';
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error */
export const isForToken = (error) => error instanceof Refusal && [401, 403].includes(error.status);

/** @param {unknown} error */
export const lacksLog = (error) => error instanceof Refusal && error.lacksLog;

/**
 * Whether a write that failed like this may have been applied all the same.
 * @param {unknown} error
 */
export const mayHaveWritten = (error) => !(error instanceof Refusal) || error.status === 502;
