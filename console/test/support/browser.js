// Headless Chromium, and pages that note whatever a console must never do.

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** Only a failing test waits this long. */
export const PATIENCE_MS = 120_000;

const PROGRAMS = ['chromium', 'chromium-browser', 'google-chrome'];
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

export function launchBrowser() {
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => PROGRAMS.map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM || onPath.find(existsSync);
  if (!executablePath) throw new Error('Chromium is not on the PATH. Install it, or set CHROMIUM to its path.');
  return chromium.launch({ executablePath, args: FLAGS, timeout: PATIENCE_MS });
}

/** `faults` collects exceptions, console errors, violations of the policy, and requests to other origins. */
export async function watchedPage(browser, origin) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  page.setDefaultTimeout(PATIENCE_MS);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('console', (message) => {
    // Chromium logs each request that is refused, and the tests cause some. The console's own files must all load.
    const isRefusal =
      message.text().startsWith('Failed to load resource') && !message.location().url.includes('/console/');
    if (message.type() === 'error' && !isRefusal) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== origin) faults.push(`a request to ${request.url()}`);
  });
  await page.addInitScript(() => {
    addEventListener('securitypolicyviolation', (event) => console.error(`${event.violatedDirective} was violated`));
  });
  return { page, faults };
}

export async function dropFiles(page, contentsByName) {
  const dataTransfer = await page.evaluateHandle(
    (files) => {
      const transfer = new DataTransfer();
      for (const [name, bytes] of files)
        transfer.items.add(new File([Uint8Array.from(atob(bytes), (byte) => byte.charCodeAt(0))], name));
      return transfer;
    },
    Object.entries(contentsByName).map(([name, content]) => [name, Buffer.from(content).toString('base64')]),
  );
  await page.dispatchEvent('main', 'drop', { dataTransfer });
}
