// The editor's window. It shows one screen at a time, and above it what has gone wrong.

import { byId, setOptional, setText } from './dom.js';
import { Failure } from './edits.js';
import { choices, stepBack, stepTo } from './view.js';

export const dialog = byId('editor');

// What was asked for on a screen is given up when the user leaves it.
let visit = new AbortController();
let isBusy = false;
let remedy;

export const closeEditor = () => stepBack({ edit: '' });

function endVisit() {
  visit.abort();
  visit = new AbortController();
  setBusy('');
  showMessage('');
}

function setBusy(doing) {
  isBusy = doing !== '';
  setText(byId('editor-busy'), doing && `${doing}…`);
}

// showScreen takes an empty id for a screen that has yet to be loaded. Its signal tells when the user has left.
export function showScreen(id, title) {
  endVisit();
  for (const screen of dialog.querySelectorAll('.screen')) screen.hidden = screen.id !== id;
  dialog.querySelector('.screen:not([hidden]) .content')?.scrollTo(0, 0);
  setText(byId('editor-title'), title);
  if (!dialog.open) dialog.showModal();
  if (!choices.edit) stepTo({ edit: 'configuration' });
  byId('editor-title').focus();
  return visit.signal;
}

export function showMessage(text, remedyWords, action) {
  byId('editor-message').hidden = !text;
  setText(byId('editor-message-text'), text);
  setOptional(byId('editor-remedy'), action && remedyWords);
  remedy = action;
}

// showFailure shows the error. For an outdated edit it offers a button that calls the function again, if one is given.
export function showFailure(error, again) {
  if (!(error instanceof Failure)) throw error;
  showMessage(error.message, 'Make it again', error.isOutdated && again);
}

// attempt calls work with the screen's signal, unless other work is under way there.
export async function attempt(doing, work, again) {
  if (isBusy) return;
  const { signal } = visit;
  setBusy(doing);
  showMessage('');
  try {
    await work(signal);
  } catch (error) {
    if (!signal.aborted) showFailure(error, again);
  } finally {
    if (!signal.aborted) setBusy('');
  }
}

export function onSubmit(form, action) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    action();
  });
}

byId('close-editor').addEventListener('click', closeEditor);
byId('editor-remedy').addEventListener('click', () => remedy());
// The browser closes a dialog by itself, on Escape or a phone's Back.
dialog.addEventListener('close', () => {
  if (dialog.open) return;
  endVisit();
  if (choices.edit) closeEditor();
});
// Escape must not close a form. Preventing the dialog's cancel event would not do, since a second Escape overrules that.
addEventListener('keydown', (event) => {
  if (event.key === 'Escape' && dialog.open && dialog.querySelector('[data-takes-text]:not([hidden])')) event.preventDefault();
});
