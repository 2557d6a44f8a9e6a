// The editor, its library of examples and history, and the outcome of what was last run.

import { describe, lacksLog, mayHaveWritten } from '../../api/request.js';
import { FIRST_EXAMPLE } from '../../logic/examples.js';
import { sentence } from '../../logic/format.js';
import { errorPlace, outline } from '../../logic/sparql.js';
import { h } from '../../ui/dom.js';
import { button, heading, notice, placeholder, viewElement } from '../../ui/parts.js';
import { createEditor } from './editor.js';
import { createLibrary } from './library.js';
import { createOutcome } from './outcome.js';

const MODIFIER = /Mac|iPhone|iPad/.test(navigator.userAgent) ? '⌘' : 'Ctrl';

export function createQueryView() {
  const editor = createEditor(FIRST_EXAMPLE.text);
  const outcome = createOutcome();
  const library = createLibrary(editor.replace, (example) => {
    editor.replace(example.text);
    outcome.preferGraph(example.asGraph ?? false);
    run(false);
  });
  /** @type {{stop: AbortController, isUpdate: boolean, explains: boolean} | null} */
  let running = null;

  // A double click must not send an update twice.
  const runButton = button('Run', (click) => click.detail < 2 && run(false), { class: 'primary' });
  const cancelButton = button('Cancel', () => running?.stop.abort(), { hidden: true });
  const toolbar = h(
    'div',
    { class: 'toolbar' },
    runButton,
    button('Explain', () => run(true)),
    cancelButton,
    h('span', { class: 'hint keys' }, h('kbd', {}, MODIFIER), ' ', h('kbd', {}, 'Enter'), ' runs'),
  );
  const element = viewElement(
    'Query',
    heading('Query'),
    h(
      'div',
      { class: 'workbench' },
      h('div', { class: 'card editing' }, editor.element, toolbar),
      outcome.element,
      library.element,
    ),
  );

  /**
   * @param {boolean} explains
   * @param {boolean} [allowsStale]
   */
  async function run(explains, allowsStale = false) {
    const text = editor.text();
    const isUpdate = outline(text).form === 'update';
    // A query gives way to the next, but an update is never given up unasked.
    if (!text.trim() || running?.isUpdate) return;
    running?.stop.abort();
    const mine = (running = { stop: new AbortController(), isUpdate, explains });
    editor.clearError();
    cancelButton.hidden = false;
    library.remember(text);
    try {
      await outcome.run(text, explains, { signal: mine.stop.signal, allowsStale });
    } catch (error) {
      if (running === mine) showFailure(error, text, mine);
    }
    if (running !== mine) return;
    running = null;
    if (document.activeElement === cancelButton) runButton.focus();
    cancelButton.hidden = true;
  }

  /**
   * @param {unknown} error
   * @param {string} text
   * @param {NonNullable<typeof running>} attempt
   */
  function showFailure(error, text, { stop, isUpdate, explains }) {
    const doubt =
      isUpdate && mayHaveWritten(error)
        ? 'The update was applied whole or not at all. Check before you run it again.'
        : '';
    const message = describe(error);
    const place = text === editor.text() ? errorPlace(message, text) : null;
    if (stop.signal.aborted) {
      outcome.showOnly(placeholder('Cancelled', doubt || 'The shards have stopped working on the query.'));
    } else if (place) {
      editor.showError(place, message);
      outcome.showOnly(placeholder('Not run', `There is a syntax error in line ${place.line}.`));
    } else if (lacksLog(error)) {
      const why = `${sentence(message)} Without it, an answer may lack the latest writes.`;
      const anyway = button('Run anyway', () => run(explains, true));
      outcome.showOnly(notice('error', h('span', {}, why), anyway));
    } else {
      outcome.showOnly(notice('error', `${sentence(message)} ${doubt}`));
    }
  }

  element.onkeydown = (event) => {
    if (event.key === 'Escape') running?.stop.abort();
    if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    if (!event.repeat) run(event.shiftKey);
  };

  return { title: 'Query', element, enter: library.enter, open: editor.replace };
}
