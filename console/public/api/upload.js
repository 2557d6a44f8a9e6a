// Sends files to the store, in one request.

import { totalSize } from '../logic/files.js';
import { request } from './request.js';

/** Four times what a server takes by default. It also stops a small archive from filling the browser. */
const MAX_BYTES = 2 ** 30;
const MAY_HAVE_RELATIVE_IRIS = /\.(ttl|trig|rdf|owl|xml|jsonld|json)$/i;
const TOO_LARGE = 'that is too much to load from a browser';

/**
 * The files as the server needs them: uncompressed, and of no type, so that their names decide.
 * @param {File[]} files
 * @param {AbortSignal} signal
 */
export async function prepare(files, signal) {
  /** @type {File[]} */
  const prepared = [];
  for (const file of files) {
    const room = MAX_BYTES - totalSize(prepared);
    if (file.size > room) throw new Error(TOO_LARGE);
    const name = file.name.replace(/\.gz$/i, '');
    const content = name === file.name ? file : await gunzip(file, room, signal);
    prepared.push(new File([content], name, { type: 'application/octet-stream' }));
  }
  return prepared;
}

/**
 * @param {File} file
 * @param {number} maxBytes
 * @param {AbortSignal} signal
 */
async function gunzip(file, maxBytes, signal) {
  let size = 0;
  const bounded = new TransformStream({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > maxBytes) throw new Error(TOO_LARGE);
      controller.enqueue(chunk);
    },
  });
  try {
    return await new Response(
      file.stream().pipeThrough(new DecompressionStream('gzip')).pipeThrough(bounded, { signal }),
    ).blob();
  } catch {
    throw new Error(size > maxBytes ? TOO_LARGE : `the browser could not unzip ${file.name}`);
  }
}

/**
 * @param {File[]} prepared Several only if they are tables, which have no relative IRIs.
 * @param {AbortSignal} signal
 */
export async function upload(prepared, signal) {
  const body = new FormData();
  for (const file of prepared) body.append('file', file);
  const [{ name }] = prepared;
  // Relative IRIs start from the file, as under `shoal load`, though a browser tells only its name.
  const base = `file:///${encodeURIComponent(name)}`;
  const parameters = MAY_HAVE_RELATIVE_IRIS.test(name) ? `&${new URLSearchParams({ base })}` : '';
  const { headers } = await request(`store?count${parameters}`, { method: 'POST', body, signal });
  return {
    stored: Number(headers.get('Shoal-Stored')),
    present: Number(headers.get('Shoal-Present')),
    dropped: decodeURIComponent(headers.get('Shoal-Dropped') ?? ''),
  };
}
