// The form for a mapping or a constant. The gateway checks it as one types.

import { attempt, onSubmit, showFailure, showMessage, showScreen } from './dialog.js';
import { byId, fromTemplate, setOptional, setText, syncLines } from './dom.js';
import { draftOf, dropDraft, keepDraft } from './drafts.js';
import { propose } from './edits.js';
import { createField } from './field.js';
import { latestOnly } from './latest.js';
import { offerNames } from './offers.js';
import { showPreview } from './preview.js';
import { showProblems } from './problems.js';
import { fullSentence } from './words.js';

const checks = latestOnly(350);

let form;
let views = new Map();
let sparesEmptyFields = false; // the empty fields of a new mapping are not marked until the first preview

// showForm takes
//   title, and subject, which names the draft;
//   groups of fields, and written, which has the file's value for each key;
//   editOf, and optionally describe, which take the keys that the user has changed;
//   leave for Cancel, and again to start afresh on the running file;
//   optionally note, review, isNew, and names with the constants and controllers to offer.
export function showForm(wanted) {
  form = wanted;
  sparesEmptyFields = Boolean(form.isNew);
  createFields();
  for (const [key, value] of Object.entries(draftOf(form.subject).keys ?? {})) restore(views.get(key), value);
  const changed = Object.keys(changedKeys());
  byId('form-restored').hidden = changed.length === 0;
  setOptional(byId('form-note'), form.note);
  byId('form-review').hidden = !form.review;
  syncLines(byId('form-review-reasons'), form.review ?? []);
  byId('more-keys').hidden = form.groups.length === 1;
  byId('more-keys').open = changed.some((key) => isFolded(views.get(key)));
  showKeysInUse();
  placeProblems([]);
  enter();
  if (views.size === 1) byId('common-fields').querySelector('input').select();
  if (changed.length > 0) check();
}

function enter() {
  showScreen('form', form.title).addEventListener('abort', checks.drop);
}

function createFields() {
  views = new Map(form.groups.flatMap(({ fields }) => fields.map((field) => [field.key, createField(field, form.written[field.key])])));
  const rootsOf = ({ fields }) => fields.map(({ key }) => views.get(key).root);
  const [common, ...folded] = form.groups;
  byId('common-fields').replaceChildren(...rootsOf(common));
  byId('more-fields').replaceChildren(...folded.map((group) => {
    const set = fromTemplate('field-group-template');
    setText(set.title, group.title);
    set.fields.append(...rootsOf(group));
    return set.root;
  }));
  const scope = () => ({ controller: textOf('controller'), program: textOf('program').trim() });
  for (const view of views.values()) {
    if (view.field.offers) offerNames(view, form.names, scope);
  }
}

function restore(view, value) {
  const isPossible = view && (!view.control.options || [...view.control.options].some((option) => option.value === value));
  if (isPossible) view.control.value = value;
}

const textOf = (key) => views.get(key).control.value;
const isFolded = (view) => byId('more-keys').contains(view.root);

// Only the changed keys are sent, so a key that nobody has touched keeps its spelling in the file.
const changedKeys = () => Object.fromEntries([...views].filter(([key, view]) => textOf(key) !== view.untouched).map(([key]) => [key, textOf(key)]));

function showKeysInUse() {
  const keys = [...views].filter(([key, view]) => isFolded(view) && textOf(key)).map(([key]) => key);
  setText(byId('more-keys-set'), keys.length > 0 ? `in use: ${keys.join(', ')}` : '');
}

function check() {
  const edit = form.editOf(changedKeys());
  checks.soon({
    ask: () => propose('check', edit),
    show({ problems }) {
      showMessage('');
      placeProblems(sparesEmptyFields ? problems.filter(({ key }) => views.has(key) && textOf(key).trim()) : problems);
    },
    fail: (error) => showFailure(error, form.again),
  });
}

function placeProblems(problems) {
  for (const [key, view] of views) {
    const own = problems.filter((problem) => problem.key === key);
    const isAtFault = own.some(({ warning }) => !warning);
    showProblems(view.problems, own, textOf(key));
    view.control.setAttribute('aria-invalid', isAtFault);
    if (isAtFault && isFolded(view)) byId('more-keys').open = true;
  }
  showProblems(byId('form-problems'), problems.filter(({ key }) => !views.has(key)));
}

async function preview(signal) {
  checks.drop();
  sparesEmptyFields = false;
  const keys = changedKeys();
  const edit = form.editOf(keys);
  const verdict = await propose('preview', edit, signal);
  if (JSON.stringify(keys) !== JSON.stringify(changedKeys())) return; // the user has typed on, and a check is coming
  placeProblems(verdict.problems);
  if (!verdict.refusal) {
    showPreview({ title: form.title, subject: form.subject, edit, lead: form.describe?.(keys), back: enter, again: form.again }, verdict);
    return;
  }
  showMessage(fullSentence(verdict.refusal));
  const atFault = byId('form').querySelector('[aria-invalid=true]');
  atFault?.focus({ preventScroll: true });
  (atFault?.closest('.field') ?? byId('form-problems')).scrollIntoView({ block: 'nearest' });
}

function discardAnd(next) {
  dropDraft(form.subject);
  next();
}

byId('form').addEventListener('input', () => {
  keepDraft(form.subject, { keys: changedKeys() });
  showKeysInUse();
  check();
});
onSubmit(byId('form'), () => attempt('Previewing', preview, form.again));
// Cancel takes the place of the preview's Back, so a double click on that must not discard the form.
byId('cancel-form').addEventListener('click', (event) => {
  if (event.detail < 2) discardAnd(form.leave);
});
byId('discard-draft').addEventListener('click', () => discardAnd(form.again));
