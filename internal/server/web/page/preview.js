// The steps that every change goes through: its preview, a reason, Apply, and then Undo.
//
// A change is an object with these members:
//   title is the heading, and subject names its draft;
//   edit is sent to the gateway for the preview, and again for Apply;
//   back returns to its form, or leave closes a change that has no form;
//   again starts the change afresh on the running file;
//   lead and caution are optional lines above the gateway's summary and notes.

import { showChanges } from './changes.js';
import { attempt, closeEditor, onSubmit, showFailure, showMessage, showScreen } from './dialog.js';
import { byId, setText, syncLines } from './dom.js';
import { draftOf, dropDraft, keepDraft } from './drafts.js';
import { Failure, getRevisions, propose } from './edits.js';
import { choices, choose } from './view.js';
import { fullSentence } from './words.js';

const unknownOutcome = 'The connection was lost during Apply, so it is not known whether the change was made. ' +
  'When the gateway is back, press Apply again, which cannot make it twice. Or look for your reason among the revisions under Configuration.';
const stillUnknown = 'The configuration has changed since the preview, perhaps by your earlier Apply. Look at it under Configuration before you make the change again.';

const reasonField = byId('reason');
let shown; // the change on the preview's screen, and its verdict
let applied; // the change on the outcome's screen, and the gateway's answer

export async function previewChange(change, signal) {
  showPreview(change, await propose('preview', change.edit, signal));
}

export function showPreview(change, verdict) {
  verdict.time ??= Date.now();
  shown = { change, verdict, hasTyped: false };
  showChanges(verdict, change);
  byId('reason-field').hidden = byId('apply').hidden = Boolean(verdict.refusal);
  reasonField.value = draftOf(change.subject).reason ?? '';
  reasonField.removeAttribute('aria-invalid');
  setText(byId('leave-preview'), change.back ? 'Back' : 'Cancel');
  showScreen('preview', change.title);
}

// apply goes on even if the user leaves its screen. If the user has closed the editor meanwhile, it opens again to tell the outcome.
async function apply(signal) {
  const { change, verdict } = shown;
  const reason = reasonField.value.trim().replace(/\s+/g, ' ');
  if (verdict.refusal) return;
  if (!reason) {
    reasonField.setAttribute('aria-invalid', true);
    reasonField.focus();
    throw new Failure('Give a reason for the change. It is kept with the revision');
  }
  try {
    const answer = await applyOnce(change.edit, reason);
    if (!answer.applied) {
      showPreview(change, { ...verdict, ...answer });
      return;
    }
    dropDraft(change.subject);
    showOutcome(change, answer);
    followMapping(verdict.preview.mappings);
  } catch (error) {
    if (signal.aborted) showPreview(change, verdict);
    change.isInDoubt ||= error.isUnanswered;
    if (error.isUnanswered) showMessage(unknownOutcome);
    else if (error.isOutdated && change.isInDoubt) showMessage(stillUnknown, 'Make it again', change.again);
    else showFailure(error, change.again);
  }
}

// A second Apply is refused as outdated if the first has arrived, and a browser may repeat a request unasked.
// The revision that follows the edited file then tells whose change it was.
async function applyOnce(edit, reason) {
  try {
    return await propose('apply', { ...edit, reason });
  } catch (error) {
    const { revisions } = error.isOutdated ? await getRevisions().catch(() => ({})) : {};
    const next = revisions?.[revisions.findIndex(({ sha256 }) => sha256 === edit.sha256) - 1];
    if (next?.how !== 'page' || next.reason !== reason) throw error;
    return { applied: true, revision: next.number, summary: next.changes.split('\n'), notes: [`This Apply changed nothing more, as ${next.user} had already applied a change with this reason.`] };
  }
}

// The panel behind the editor follows a mapping that has got another name, and closes on one that is gone.
function followMapping(mappings) {
  const named = (wanted) => mappings.filter(({ change }) => change === wanted).map(({ name }) => name);
  const [removed, added] = [named('removed'), named('added')];
  const successor = removed.length === 1 && added.length === 1 ? added[0] : '';
  choose({ edit: 'configuration', mapping: removed.includes(choices.mapping) ? successor : choices.mapping });
}

function showOutcome(change, answer) {
  const { revision, summary, notes = [] } = answer;
  applied = { change, answer };
  setText(byId('outcome-verdict'), `The change is saved and running${revision ? `, as revision ${revision}` : ''}`);
  syncLines(byId('outcome-summary'), [change.lead, ...summary.map(fullSentence)].filter(Boolean));
  syncLines(byId('outcome-notes'), notes);
  byId('undo').hidden = !revision;
  byId('no-undo').hidden = Boolean(revision);
  showScreen('outcome', change.title);
}

async function previewUndo({ change, answer }, signal) {
  const { revisions, running, sha256 } = await getRevisions(signal);
  const before = revisions.find((revision) => revision.number < answer.revision && revision.sha256 === change.edit.sha256);
  if (!before) throw new Failure('The data folder no longer has the file that ran before, so this cannot be undone');
  const title = `Undo: go back to revision ${before.number}`;
  await previewChange({
    title, subject: title, edit: { sha256, kind: 'revision', revision: before.number },
    caution: running !== answer.revision && 'The configuration has changed again since your change. Going back undoes the later changes too.',
    leave: () => showOutcome(change, answer), again: undo,
  }, signal);
}

function undo() {
  attempt('Previewing', (signal) => previewUndo(applied, signal));
}

onSubmit(byId('preview'), () => attempt('Applying', apply));
reasonField.addEventListener('input', () => {
  reasonField.removeAttribute('aria-invalid');
  shown.hasTyped = true;
  keepDraft(shown.change.subject, { reason: reasonField.value });
});
// Apply takes the place of Preview, so a double click on that must not apply with a reason from earlier.
byId('apply').addEventListener('click', (event) => {
  if (event.detail > 1 && !shown.hasTyped) event.preventDefault();
});
byId('leave-preview').addEventListener('click', () => (shown.change.back ?? shown.change.leave)());
byId('undo').addEventListener('click', undo);
byId('done').addEventListener('click', closeEditor);
