// Runs a text, and shows what came of it in the way that suits its form.

import { status } from '../../api/feeds.js';
import * as sparql from '../../api/sparql.js';
import { Answer } from '../../logic/answer.js';
import { count, counted, duration } from '../../logic/format.js';
import { outline } from '../../logic/sparql.js';
import { h } from '../../ui/dom.js';
import { notice, placeholder, switcher } from '../../ui/parts.js';
import { patch } from '../../ui/patch.js';
import { createDownload } from './download.js';
import { explanationTable } from './explanation.js';
import { createExplorer } from './explorer.js';
import { createRowTable } from './row-table.js';

const EMPTY = 'The query ran, and its answer is empty.';
const NAMED_GRAPHS = 'Data in named graphs may need GRAPH ?g { … } around the pattern.';
const STALE = 'This answer may lack the latest writes: the log could not be reached.';

export function createOutcome() {
  const summary = h('p', { class: 'summary', role: 'status' });
  const tools = h('div', { class: 'actions' });
  const header = h('header', {}, summary, tools);
  const remarks = h('div');
  const body = h('div');
  const element = h('section', { class: 'card answer', 'aria-label': 'Answer' }, header, remarks, body);
  let asGraph = false;

  /** @param {Node} content */
  function showOnly(content) {
    header.hidden = true;
    summary.removeAttribute('aria-busy');
    for (const part of [summary, tools, remarks]) part.replaceChildren();
    body.replaceChildren(content);
  }

  /**
   * Rejects if the text fails or is cancelled, and then shows nothing more.
   * @param {string} text
   * @param {boolean} explains
   * @param {sparql.Terms} terms
   */
  async function run(text, explains, terms) {
    const { signal } = terms;
    const { form } = outline(text);
    if (explains && form === 'update')
      return showOnly(notice('info', 'Only a query can be explained. The update was not run.'));
    showOnly(h('div', { class: 'placeholder' }, h('progress', { 'aria-label': 'Running' })));
    header.hidden = false;
    patch(summary, 'Running…');
    // Screen readers wait for the final count.
    summary.setAttribute('aria-busy', 'true');
    const began = performance.now();

    /**
     * @param {string} headline
     * @param {sparql.Facts} facts
     */
    function conclude(headline, { rounds, position, isStale }) {
      signal.throwIfAborted();
      const reach = rounds === 0 ? 'on one shard' : `${counted(rounds, 'round')} between shards`;
      const details = [
        duration((performance.now() - began) / 1000),
        ...(form === 'update' ? [] : [reach]),
        `log position ${count(position)}`,
      ];
      patch(summary, h('strong', {}, headline), ` · ${details.join(' · ')}`);
      summary.removeAttribute('aria-busy');
      if (isStale) remarks.append(notice('warning', STALE));
    }

    if (explains) {
      const reply = await sparql.explain(text, terms);
      conclude('Explained', reply);
      body.replaceChildren(explanationTable(reply.explanation));
    } else if (form === 'update') {
      conclude('Updated', await sparql.update(text, signal));
      body.replaceChildren(placeholder('The update was applied', 'It is durable, and every shard sees it.'));
      status.refresh();
    } else if (form === 'ask') {
      const reply = await sparql.ask(text, terms);
      conclude('Answered', reply);
      body.replaceChildren(
        placeholder(String(reply.isTrue), reply.isTrue ? 'The pattern has a match.' : 'The pattern has no match.'),
      );
      tools.append(createDownload(text, false, remarks));
    } else {
      const answer = new Answer(form === 'graph');
      const size = () => counted(answer.total, answer.isGraph ? 'triple' : 'row');
      const facts = await sparql.stream(
        text,
        answer,
        terms,
        () => signal.aborted || patch(summary, `${size()} so far…`),
      );
      conclude(size(), facts);
      showAnswer(text, answer);
    }
  }

  /**
   * @param {string} text
   * @param {Answer} answer
   */
  function showAnswer(text, answer) {
    if (answer.total === 0)
      return body.replaceChildren(
        placeholder('Nothing matches', /\b(GRAPH|FROM)\b/i.test(text) ? EMPTY : `${EMPTY} ${NAMED_GRAPHS}`),
      );
    if (answer.kept < answer.total)
      remarks.append(
        notice('info', `The table has the first ${counted(answer.kept, 'row')}. A download has them all.`),
      );
    const table = createRowTable(answer, outline(text).prefixes);
    const choice = h('div');
    /**
     * Made when it is first shown, since it asks the cluster for more.
     * @type {HTMLElement | undefined}
     */
    let explorer;

    /** @param {boolean} chosen */
    function choose(chosen) {
      asGraph = chosen;
      patch(
        choice,
        switcher(
          'Show as',
          [
            [false, 'Table'],
            [true, 'Graph'],
          ],
          asGraph,
          choose,
        ),
      );
      if (asGraph && !explorer) explorer = body.appendChild(createExplorer(answer, text));
      table.hidden = asGraph;
      if (explorer) explorer.hidden = !asGraph;
    }

    body.replaceChildren(table);
    tools.append(choice, createDownload(text, answer.isGraph, remarks));
    choose(asGraph);
  }

  showOnly(placeholder('Nothing has run yet', 'Write a query or an update, or pick an example.'));
  return {
    element,
    run,
    showOnly,
    /** @param {boolean} chosen */
    preferGraph(chosen) {
      asGraph = chosen;
    },
  };
}
