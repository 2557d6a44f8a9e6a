// The console in Chromium, against a real cluster. The tests run in order: the first finds it empty, and fills it.

import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { PATIENCE_MS, dropFiles, launchBrowser, watchedPage } from './support/browser.js';
import { startCluster } from './support/cluster.js';

const [GROUPS, MEMBERS] = [50, 20];
const MARKUP = '<script>document.title = "run"</script><img src=x onerror=alert(1)>';
const range = (length) => [...Array(length).keys()];
const person = (group, member) => `<urn:person:g${group}m${member % MEMBERS}>`;

/** Rings of people who each know the next three, and a hub that all of the first five rings like. */
const PEOPLE = range(GROUPS).flatMap((group) =>
  range(MEMBERS).flatMap((member) => [
    `${person(group, member)} a <urn:Person> ; <urn:name> "Member ${member} of ${group}" .`,
    ...[1, 2, 3].map((step) => `${person(group, member)} <urn:knows> ${person(group, member + step)} .`),
    ...(group < 5 ? [`${person(group, member)} <urn:likes> <urn:hub> .`] : []),
  ]),
);

let browser, cluster;

before(
  async () => {
    browser = await launchBrowser();
    cluster = await startCluster();
  },
  { timeout: 3 * PATIENCE_MS },
);

after(async () => {
  await browser?.close();
  await cluster?.stop();
});

/** A test that has a fresh tab at a view, with the write token unless it says otherwise. */
function scenario(name, { view, token = 'write' }, steps) {
  test(name, { timeout: 3 * PATIENCE_MS }, async () => {
    const { page, faults } = await watchedPage(browser, cluster.url);
    try {
      await page.goto(`${cluster.url}/#/${view}`);
      if (token) {
        await enterToken(page, cluster.tokens[token]);
        await sees(page, '3 shards ready');
      }
      await steps(page);
    } finally {
      const path = join(process.env.SCREENSHOTS ?? '', `${name.replace(/\W+/g, '-')}.png`);
      if (process.env.SCREENSHOTS) await page.screenshot({ path, fullPage: true });
      await page.close();
      assert.deepEqual(faults, []);
    }
  });
}

const sees = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();
// By keyboard, since a poll can move a button from under the mouse.
const press = (scope, name) => scope.getByRole('button', { name, exact: true }).press('Enter');
const visit = (page, name) =>
  page
    .getByRole('navigation')
    .getByRole('link', { name: new RegExp(`^${name}`) })
    .press('Enter');
const editorOf = (page) => page.getByRole('textbox', { name: 'SPARQL' });
const answerOf = (page) => page.getByRole('region', { name: 'Answer' });
const concluded = (page, headline) => answerOf(page).getByText(headline, { exact: true }).waitFor();

async function enterToken(page, token) {
  await page.getByLabel('Token', { exact: true }).fill(token);
  await page.keyboard.press('Enter');
}

async function run(page, text) {
  await editorOf(page).fill(text);
  await editorOf(page).press('Control+Enter');
}

async function download(page, format) {
  await page.getByLabel('Format of the download').selectOption(format);
  const [file] = await Promise.all([page.waitForEvent('download'), press(page, 'Download')]);
  return readFile(await file.path(), 'utf8');
}

/** Queries that cross shards for as long as the rings are scattered. */
async function runWorkload() {
  for (const group of range(10)) {
    const query = (member) =>
      `SELECT ?name { ${person(group, member)} <urn:knows> ?a . ?a <urn:knows> ?b . ?b <urn:name> ?name }`;
    await Promise.all(range(MEMBERS).map((member) => cluster.query(query(member))));
  }
}

/** Resolves to the first truthy result of a check that follows each run. */
async function runWorkloadUntil(check) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline;) {
    await runWorkload();
    const found = await check();
    if (found) return found;
  }
  assert.fail(`the workload never led to ${check}`);
}

/** A proposal can expire at any moment before the loop takes its approval up, and then another follows. */
async function approveAPlan(page) {
  for (;;) {
    const { name } = await runWorkloadUntil(async () =>
      (await cluster.get('plans')).find((plan) => plan.state === 'Proposed'),
    );
    const card = page.getByRole('article', { name, exact: true });
    const expiry = card.getByText('Expired', { exact: true });
    await card.getByRole('button', { name: 'Approve' }).or(expiry).first().waitFor();
    // Finding and clicking are one step, so the button cannot go in between.
    await card.getByRole('button', { name: 'Approve' }).evaluateAll(([button]) => button?.click());
    await card.getByText('Done', { exact: true }).or(expiry).waitFor();
    if (!(await expiry.isVisible())) return name;
  }
}

scenario('an empty cluster says how to load data, and takes dropped files', { view: 'cluster' }, async (page) => {
  await sees(page, 'This cluster is empty');
  await sees(page, 'shoal load data.ttl');
  await dropFiles(page, { 'people.ttl': PEOPLE.join('\n') });
  await sees(page, 'Loaded 5,100 new quads.');
  await dropFiles(page, { 'note.ttl.gz': gzipSync(`<urn:note> <#says> ${JSON.stringify(MARKUP)} .\n`) });
  await sees(page, 'Loaded 1 new quad.');
  await dropFiles(page, { 'my data.ttl': '<urn:a> <urn:b> .' });
  await sees(page, 'Nothing was loaded.');
  await sees(page, "shoal load 'my data.ttl'");
  await dropFiles(page, { 'people.csv': ':ID,name\n1,Ada\n', 'films.csv.gz': gzipSync(':ID,title\n1,Up\n') });
  await sees(page, 'another vertex in people.csv');
  await sees(page, 'shoal load people.csv films.csv.gz');

  await visit(page, 'Cluster');
  await sees(page, '5,101');
  assert.equal(await page.getByRole('region', { name: 'Shards' }).getByRole('rowheader').count(), 3);
});

scenario(
  'it asks for a token, and for the write token when that is needed',
  { view: 'query', token: null },
  async (page) => {
    await enterToken(page, 'wrong');
    await sees(page, 'did not accept that token');
    await press(page, 'Cancel');
    await press(page, 'Enter token');
    await enterToken(page, cluster.tokens.read);
    await sees(page, '3 shards ready');
    await sees(page, 'Instances of Person');

    await run(page, 'INSERT DATA { <urn:token> <urn:kind> [] }');
    await sees(page, 'Enter the write token');
    const refusal = page.waitForResponse((reply) => reply.url().endsWith('/sparql') && reply.status() === 401);
    await enterToken(page, 'mistyped');
    await (await refusal).finished();
    await sees(page, 'did not accept that token');
    await press(page.getByRole('dialog'), 'Cancel');
    await answerOf(page).getByRole('alert').waitFor();
    // The read token is back.
    await press(page, 'Run');
    await sees(page, 'Enter the write token');
    await enterToken(page, cluster.tokens.write);
    await sees(page, 'The update was applied');
    await press(page, 'Explain');
    await sees(page, 'The update was not run');
    // Each run would have made another blank node.
    await run(page, 'SELECT * { <urn:token> <urn:kind> ?kind }');
    await concluded(page, '1 row');
  },
);

scenario('a query is answered, downloaded, explained and remembered', { view: 'query' }, async (page) => {
  const query = `SELECT ?name { ${person(0, 0)} <urn:knows> ?friend . ?friend <urn:name> ?name } ORDER BY ?name`;
  const names = ['Member 1 of 0', 'Member 2 of 0', 'Member 3 of 0'];
  await run(page, query);
  await concluded(page, '3 rows');
  assert.deepEqual(await page.getByRole('gridcell').allTextContents(), names);
  assert.deepEqual((await download(page, 'CSV')).trim().split('\r\n'), ['name', ...names]);
  await press(page, 'Explain');
  await sees(page.getByRole('region', { name: 'Steps of the query' }), 'urn:knows');

  await run(page, 'ASK { <urn:hub> <urn:knows> ?anyone }');
  await concluded(page, 'false');
  await page.reload();
  await press(page, 'History');
  await page.getByRole('button', { name: 'SELECT ?name' }).click();
  assert.equal(await editorOf(page).inputValue(), query);
});

scenario('examples come from the data', { view: 'query', token: 'read' }, async (page) => {
  await press(page, 'Instances of Person');
  await concluded(page, '100 rows');
});

scenario('a syntax error is shown at its line', { view: 'query' }, async (page) => {
  await run(page, 'SELECT * {\n  ?s ?p ?o .\n  ?s ?p ) \n}');
  await sees(page.getByRole('alert'), 'line 3');
  assert.equal(await page.locator('.line.faulty').textContent(), '  ?s ?p ) ');
});

scenario('markup in a literal is shown as text', { view: 'query' }, async (page) => {
  await run(page, 'DESCRIBE <urn:note>');
  await concluded(page, '1 triple');
  assert.equal(await page.getByRole('gridcell').last().textContent(), MARKUP);
  await page.getByRole('grid').press('Enter');
  await sees(page.getByRole('dialog'), MARKUP);
  await press(page, 'Close');
  await press(page, 'Graph');
  await page.getByRole('button', { name: 'note, shard' }).click();
  await sees(page.getByRole('region', { name: 'Selected vertex' }), MARKUP);
  assert.equal(await page.locator('main script, main img').count(), 0);
  assert.equal(await page.title(), 'Query · Shoal');
});

scenario('a vertex is expanded by click or by Enter, and a hub a part at a time', { view: 'query' }, async (page) => {
  const vertex = (name) => page.getByRole('button', { name: new RegExp(`^${name}, shard \\d$`) });
  await run(page, `SELECT ?liked { ${person(0, 0)} <urn:likes> ?liked }`);
  await concluded(page, '1 row');
  await press(page, 'Graph');
  await vertex('g0m0').click();
  await sees(page, 'of 7 edges between shards');
  await vertex('g0m19').waitFor();

  await vertex('hub').press('Enter');
  await page.getByRole('button', { name: 'Show more neighbours' }).waitFor();
  const shown = await page.locator('.vertex').count();
  assert.ok(shown > 8 && shown <= 28, `${shown} vertices`);
  await press(page, 'Show more neighbours');
  await page.locator('.vertex').nth(40).waitFor();
});

scenario('a million rows are counted, and only those in sight are drawn', { view: 'query' }, async (page) => {
  const digits = [...'abcdef'].map((name) => `VALUES ?${name} { ${range(10).join(' ')} }`);
  await run(page, `SELECT * { ${digits.join('\n')} }`);
  await concluded(page, '1,000,000 rows');
  await sees(page, 'The table has the first 100,000 rows');
  await page.getByRole('grid').press('End');
  await page.getByRole('rowheader', { name: '100,000' }).waitFor();
  assert.ok((await page.getByRole('row').count()) < 100);
  assert.equal((await download(page, 'TSV')).trimEnd().split('\n').length, 1_000_001);
});

scenario('an answer that is stale, cut short or cancelled says so', { view: 'query' }, async (page) => {
  const replies = [{ headers: { 'Shoal-Stale': 'true' }, body: '?n\n1\n' }, { body: '?n\n1\n2' }];
  // The third request is left unanswered.
  await page.route('**/sparql', (route) => replies.length > 0 && route.fulfill(replies.shift()));
  await press(page, 'Run');
  await sees(page, 'may lack the latest writes');
  await press(page, 'Run');
  await sees(page, 'The answer broke off');
  assert.equal(await page.getByRole('grid').count(), 0);
  await press(page, 'Run');
  await press(page, 'Cancel');
  await concluded(page, 'Cancelled');
});

scenario('a query that is refused without the log can be run anyway', { view: 'query' }, async (page) => {
  const body = 'the log does not answer (gone); stale=true asks for an answer that may miss recent writes';
  await page.route('**/sparql', (route) => route.fulfill({ status: 503, body }));
  await page.route('**/sparql?stale=true', (route) =>
    route.fulfill({ headers: { 'Shoal-Stale': 'true' }, body: '?n\n1\n' }),
  );
  await press(page, 'Run');
  await sees(page, 'The log does not answer (gone). Without it');
  await press(page, 'Run anyway');
  await sees(page, 'This answer may lack the latest writes');
});

scenario('a token in the address is used, and taken out of it', { view: 'query', token: null }, async (page) => {
  await page.goto('about:blank');
  await page.goto(`${cluster.url}/#token=${cluster.tokens.read}`);
  await sees(page, '3 shards ready');
  assert.equal(page.url(), `${cluster.url}/#/cluster`);
});

scenario(
  'the workload shows a shape that crosses shards, and opens its example',
  { view: 'workload' },
  async (page) => {
    const shape = page
      .getByRole('listitem')
      .filter({ hasText: '?b' })
      .filter({ hasText: 'urn:knows' })
      .filter({ hasText: 'Crosses shards' });
    await runWorkloadUntil(() => shape.first().isVisible());
    await shape.first().getByRole('button', { name: 'Open an example' }).press('Enter');
    assert.match(await editorOf(page).inputValue(), /<urn:person:g\d+m\d+> <urn:knows> \?a/);
  },
);

scenario('a plan is approved, marked on the time axis, and reverted', { view: 'plans' }, async (page) => {
  const name = await approveAPlan(page);
  const plan = page.getByRole('article', { name, exact: true });
  assert.ok((await cluster.get('status')).shards.some((shard) => shard.total.verticesReceived > 0));

  await visit(page, 'Cluster');
  await press(page, '15 min');
  await page.getByRole('link', { name: `${name}, Done, begun at` }).press('Enter');
  await press(plan, `Revert ${name}`);
  await press(page.getByRole('dialog'), 'Revert');
  await plan.getByText('Reverted', { exact: true }).waitFor();
  await visit(page, 'Cluster');
  await page.getByRole('link', { name: `${name}, Reverted, reverted at` }).waitFor();
});

scenario(
  'a banner shows while the cluster is away, and polls leave the focus alone',
  { view: 'cluster' },
  async (page) => {
    const span = page.getByRole('button', { name: '15 min' });
    await span.press('Enter');
    await page.route('**/status', (route) => route.abort());
    await sees(page, 'The console keeps trying');
    await page.unroute('**/status');
    await sees(page, '3 shards ready');
    assert.ok(await span.evaluate((button) => button === document.activeElement));
  },
);

scenario('no view scrolls sideways in a narrow, dark window', { view: 'query' }, async (page) => {
  await page.setViewportSize({ width: 375, height: 700 });
  await page.emulateMedia({ colorScheme: 'dark' });
  await run(page, 'SELECT * { ?s ?p ?o } LIMIT 50');
  const landmarks = {
    Query: '50 rows',
    Plans: 'Predicted gain',
    Workload: 'Share of time',
    Load: 'Drop a file',
    Cluster: 'Queries a second',
  };
  for (const [view, landmark] of Object.entries(landmarks)) {
    if (view === 'Workload') await runWorkload();
    await visit(page, view);
    await sees(page, landmark);
    assert.ok(await page.locator('html').evaluate((root) => root.scrollWidth <= innerWidth), view);
  }
});
