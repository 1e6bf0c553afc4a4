// The rules for the status page's scripts: `npm run lint`. Paths are from the root of the repository.

import js from '@eslint/js';
import globals from 'globals';

// Every script of the page is checked but for these, which are older than the check.
const older = ['controllers', 'detail', 'dom', 'events', 'formula', 'main', 'mappings', 'poll', 'summary', 'trend', 'words'];

const parsesHTML = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'setHTMLUnsafe', 'createContextualFragment', 'srcdoc'];

export default [
  { ignores: older.map((name) => `internal/server/web/page/${name}.js`) },
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: 2024, globals: globals.browser },
    rules: {
      eqeqeq: 'error',
      'no-console': 'error',
      'no-eval': 'error',
      'no-implied-eval': 'error',
      'no-new-func': 'error',
      'no-restricted-properties': ['error', ...parsesHTML.map((property) => ({ property, message: 'Set text as text, with dom.js.' }))],
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
    },
  },
];
