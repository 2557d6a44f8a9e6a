import { showDialog } from './dialog.js';
import { h } from './dom.js';

const WORDING = {
  missing: [
    'Enter a token',
    'The read token shows everything and runs queries. The write token also changes data and decides on plans.',
  ],
  wrong: ['Enter a token', 'The cluster did not accept that token.'],
  readOnly: [
    'Enter the write token',
    'The cluster refused this change, and nothing was changed. With the write token, it is sent again.',
  ],
};

/**
 * Resolves to null if the user declines.
 * @param {import('../api/request.js').TokenProblem} problem
 */
export async function askForToken(problem) {
  const [title, reason] = WORDING[problem];
  const input = h('input', {
    type: 'password',
    required: true,
    autocomplete: 'off',
    pattern: '\\s*[!-~]+\\s*',
    title: 'A token is printable ASCII without spaces.',
  });
  const content = [
    h('p', { class: problem === 'wrong' && 'bad' }, reason),
    h('label', { class: 'field' }, 'Token', input),
    h(
      'p',
      { class: 'hint' },
      'It is kept until you close this tab. On Kubernetes it is in the Secret ',
      h('code', {}, 'NAME-tokens'),
      '. Under ',
      h('code', {}, 'shoal up'),
      ' it is in ',
      h('code', {}, '.shoal/token'),
      ', or in the folder given to ',
      h('code', {}, '--tokens'),
      '.',
    ),
  ];
  return (await showDialog(title, content, 'Use token')) ? input.value.trim() : null;
}
