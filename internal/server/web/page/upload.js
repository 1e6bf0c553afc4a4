// The form for a sheet or a whole file.

import { attempt, onSubmit, showScreen } from './dialog.js';
import { byId, setText } from './dom.js';
import { Failure } from './edits.js';
import { previewChange } from './preview.js';

const largestMiB = 16; // the gateway's limit, which spares a long upload that would be refused

const kinds = {
  sheet: {
    accept: '.csv,.tsv,.txt,.xlsx',
    note: 'Choose a CSV, TSV or .xlsx file with a row for each mapping. Changed cells update their mappings, and new rows start in shadow. A sheet removes no mapping.',
  },
  file: {
    accept: '', // a phone knows no type for YAML, and would offer no file
    note: 'Choose a YAML file to take the place of the running one. It must have the same controllers and listen. A new mapping starts in shadow.',
  },
};

const choice = byId('upload-choice');
const controller = byId('sheet-controller');
let upload;

// showUpload takes kind, title, editor, leave for Cancel, and again to start afresh on the running file.
export function showUpload(wanted) {
  if (wanted.kind !== upload?.kind) byId('upload').reset();
  upload = wanted;
  const { controllers } = upload.editor;
  const chosen = controller.value;
  controller.replaceChildren(new Option('As the sheet says', ''), ...controllers.map((name) => new Option(name, name, false, name === chosen)));
  byId('sheet-controller-field').hidden = upload.kind !== 'sheet' || controllers.length < 2;
  choice.accept = kinds[upload.kind].accept;
  setText(byId('upload-note'), kinds[upload.kind].note);
  offerWorksheet();
  enter();
}

const enter = () => showScreen('upload', upload.title);
const isWorkbook = () => upload.kind === 'sheet' && /\.xls[xm]$/i.test(choice.files[0]?.name ?? '');

function offerWorksheet() {
  byId('worksheet-field').hidden = !isWorkbook();
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(',') + 1));
    reader.onerror = () => {
      choice.value = '';
      reject(new Failure(`${file.name} cannot be read, or has changed since you chose it. Choose it again`));
    };
    reader.readAsDataURL(file);
  });
}

async function preview(signal) {
  const [file] = choice.files;
  const { kind, title, editor, again } = upload;
  if (!file) throw new Failure('Choose a file first');
  if (file.size === 0) throw new Failure(`${file.name} is empty`);
  if (file.size > largestMiB * 2 ** 20) {
    throw new Failure(`${file.name} is larger than the limit of ${largestMiB} MiB. Copy so large a file to the gateway's computer, and ${kind === 'sheet' ? 'import' : 'reload'} it there`);
  }
  const sheet = isWorkbook() ? byId('worksheet').value.trim() : '';
  const edit = { sha256: editor.sha256, kind, file_name: file.name, content: await base64Of(file), sheet, controller: controller.value };
  await previewChange({ title, subject: kind, edit, lead: `From ${file.name}`, back: enter, again }, signal);
}

choice.addEventListener('change', offerWorksheet);
onSubmit(byId('upload'), () => attempt('Uploading', preview, upload.again));
byId('cancel-upload').addEventListener('click', () => {
  byId('upload').reset();
  upload.leave();
});
