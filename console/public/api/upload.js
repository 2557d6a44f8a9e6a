// Sends a file to the store, in one request.

import { request } from './request.js';

/** Four times what a server takes by default. It also stops a small archive from filling the browser. */
const MAX_BYTES = 2 ** 30;
const MAY_HAVE_RELATIVE_IRIS = /\.(ttl|trig|rdf|owl|xml|jsonld|json)$/i;
const TOO_LARGE = 'the file is too large to load from a browser';

/**
 * The file as the server needs it: uncompressed, and of no type, so that its name decides.
 * @param {File} file
 * @param {AbortSignal} signal
 */
export async function prepare(file, signal) {
  if (file.size > MAX_BYTES) throw new Error(TOO_LARGE);
  const name = file.name.replace(/\.gz$/i, '');
  return new File([name === file.name ? file : await gunzip(file, signal)], name, { type: 'application/octet-stream' });
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 */
async function gunzip(file, signal) {
  let size = 0;
  const bounded = new TransformStream({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new Error(TOO_LARGE);
      controller.enqueue(chunk);
    },
  });
  try {
    return await new Response(
      file.stream().pipeThrough(new DecompressionStream('gzip')).pipeThrough(bounded, { signal }),
    ).blob();
  } catch {
    throw new Error(size > MAX_BYTES ? TOO_LARGE : 'the browser could not unzip the file');
  }
}

/**
 * @param {File} prepared
 * @param {AbortSignal} signal
 */
export async function upload(prepared, signal) {
  const body = new FormData();
  body.append('file', prepared);
  // Relative IRIs start from the file, as under `shoal load`, though a browser tells only its name.
  const base = `file:///${encodeURIComponent(prepared.name)}`;
  const parameters = MAY_HAVE_RELATIVE_IRIS.test(prepared.name) ? `&${new URLSearchParams({ base })}` : '';
  const { headers } = await request(`store?count${parameters}`, { method: 'POST', body, signal });
  return {
    stored: Number(headers.get('Shoal-Stored')),
    present: Number(headers.get('Shoal-Present')),
    dropped: decodeURIComponent(headers.get('Shoal-Dropped') ?? ''),
  };
}
