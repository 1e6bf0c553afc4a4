// The Configuration view, and the start of each kind of change.

import { showConstants } from './constants.js';
import { attempt, showScreen } from './dialog.js';
import { byId, setOptional, setText } from './dom.js';
import { getEditor, getRevisions } from './edits.js';
import { showForm } from './form.js';
import { mappingFields } from './keys.js';
import { previewChange } from './preview.js';
import { showRevisions } from './revisions.js';
import { showUpload } from './upload.js';
import { count, fullSentence, joined } from './words.js';

let runningFile;

export function setRunningFile(file) {
  runningFile = file;
}

// withEditor starts every screen on the file as it is now. It returns to the Configuration view if work needs an editor and the user is none.
function withEditor(title, mapping, work) {
  if (!runningFile) {
    showNoFile();
    return;
  }
  showScreen('', title);
  attempt('Loading', async (signal) => {
    const editor = await getEditor(mapping, signal);
    await (editor.refusal ? showView : work)(editor, signal);
  });
}

function showNoFile() {
  byId('file-parts').hidden = true;
  setOptional(byId('cannot-edit'), 'This gateway runs a built-in configuration, so it has no file to change or download. A gateway that is started with cptgw run shows its constants and revisions here.');
  showScreen('configuration', 'Configuration');
}

export const showConfiguration = () => withEditor('Configuration', '', showView);

async function showView(editor, signal) {
  const { refusal, user, no_revisions: whyNone } = editor;
  const list = whyNone ? { revisions: [] } : await getRevisions(signal).catch((error) => ({ revisions: [], failure: error.message }));
  signal.throwIfAborted();
  byId('file-parts').hidden = false;
  setOptional(byId('cannot-edit'), refusal && `You cannot edit now. ${fullSentence(refusal)}`);
  setText(byId('configuration-file'), joined(runningFile, user && `logged in as ${user}`));
  for (const id of ['add-mapping', 'upload-sheet', 'upload-file']) byId(id).hidden = Boolean(refusal);
  showConstants(editor.constants, !refusal && changeConstant);
  showRevisions(list, whyNone ?? list.failure, !refusal && goBack);
  showScreen('configuration', 'Configuration');
}

function changeConstant(name) {
  const title = `Change $${name}`;
  withEditor(title, '', (editor, signal) => {
    const constant = editor.constants.find((each) => each.name === name);
    if (!constant) return showView(editor, signal);
    const { value, unit, description } = constant;
    const hint = `It is now ${value}. A number with a decimal point is a REAL, and one without is a DINT.`;
    return showForm({
      title, subject: `constant ${name}`, note: description, written: { value },
      groups: [{ fields: [{ key: 'value', words: unit ? `Value in ${unit}` : 'Value', hint, isCode: true }] }],
      editOf: (typed) => ({ sha256: editor.sha256, kind: 'constant', name, value: typed.value ?? value }),
      describe: (typed) => `$${name}: ${value} → ${typed.value}${unit ? ` ${unit}` : ''}`,
      leave: showConfiguration, again: () => changeConstant(name),
    });
  });
}

// editMapping adds one if the name is empty.
export function editMapping(name, leave) {
  const title = name ? `Edit ${name}` : 'Add a mapping';
  withEditor(title, name, (editor) => {
    const { keys: written = {}, for_each: items, mappings, review } = editor.entry ?? {};
    showForm({
      title, subject: `mapping ${name}`, written, review, isNew: !name, groups: mappingFields(editor), names: editor,
      note: items && `This edits a whole for_each block, with ${count(mappings, 'mapping')}. A name in braces stands for each item in turn. Only the file can change the items, which are ${items}.`,
      editOf: (keys) => ({ sha256: editor.sha256, kind: 'mapping', name, keys }),
      leave, again: () => editMapping(name, leave),
    });
  });
}

// previewAtOnce is for a change that has no form.
function previewAtOnce(title, edit, leave) {
  const again = () => previewAtOnce(title, edit, leave);
  withEditor(title, '', ({ sha256 }, signal) => previewChange({ title, subject: title, edit: { ...edit, sha256 }, leave, again }, signal));
}

export const removeMapping = (name, leave) => previewAtOnce(`Remove ${name}`, { kind: 'remove', name }, leave);
const goBack = (revision) => previewAtOnce(`Go back to revision ${revision}`, { kind: 'revision', revision }, showConfiguration);

function upload(kind, title) {
  withEditor(title, '', (editor) => showUpload({ kind, title, editor, leave: showConfiguration, again: () => upload(kind, title) }));
}

byId('add-mapping').addEventListener('click', () => editMapping('', showConfiguration));
byId('upload-sheet').addEventListener('click', () => upload('sheet', 'Upload a sheet'));
byId('upload-file').addEventListener('click', () => upload('file', 'Upload a whole file'));
