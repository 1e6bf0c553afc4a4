// Opens and closes the editor as the page's address says, so that the browser's Back closes it.

import { editMapping, removeMapping, setRunningFile, showConfiguration } from './configuration.js';
import { closeEditor, dialog } from './dialog.js';
import { byId } from './dom.js';
import { choices, onChoice, stepTo } from './view.js';

let hasStatus = false;

// offerEditor is called with each status. It asks the gateway nothing, and leaves an open editor as it is.
export function offerEditor({ file }) {
  setRunningFile(file);
  byId('mapping-actions').hidden = !file;
  if (hasStatus) return;
  hasStatus = true;
  followAddress();
}

function followAddress() {
  if (!choices.edit) dialog.close();
  if (!choices.edit || dialog.open || !hasStatus) return;
  const begin = choices.mapping && { mapping: editMapping, remove: removeMapping }[choices.edit];
  if (begin) begin(choices.mapping, closeEditor);
  else showConfiguration();
}

for (const [id, edit] of [['open-configuration', 'configuration'], ['edit-mapping', 'mapping'], ['remove-mapping', 'remove']]) {
  byId(id).addEventListener('click', () => stepTo({ edit }));
}
byId('back-to-configuration').addEventListener('click', showConfiguration);
onChoice(followAddress);
