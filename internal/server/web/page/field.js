// One field of a form, made from its description in keys.js.

import { fromTemplate, setOptional, setText } from './dom.js';

// createField returns the field's parts, with its control and what that holds for the file's own value.
export function createField(field, written = '') {
  const view = fromTemplate('field-template');
  const control = createControl(field, written);
  control.id = view.label.htmlFor = `key-${field.key}`;
  view.about.id = `about-${field.key}`;
  control.setAttribute('aria-describedby', view.about.id);
  view.holder.prepend(control);
  view.root.classList.toggle('wide', Boolean(field.isWide));
  setText(view.words, field.words);
  setText(view.key, field.key);
  setOptional(view.hint, field.hint);
  return { ...view, field, control, untouched: control.value };
}

function createControl(field, written) {
  if (field.choices) return createSelect(field, written);
  const control = document.createElement(field.hasLines || field.offers === 'formula' ? 'textarea' : 'input');
  control.value = control.type === 'textarea' ? written : written.replaceAll('\n', ' ');
  control.placeholder = field.empty ?? '';
  control.classList.toggle('code', Boolean(field.offers || field.isCode));
  if (field.key !== 'description') {
    for (const helper of ['autocomplete', 'autocapitalize', 'autocorrect']) control.setAttribute(helper, 'off');
    control.spellcheck = false;
  }
  return control;
}

// The file may spell a default out, or have a value that is no choice, such as the {name} of a for_each.
function createSelect({ choices, byDefault }, written) {
  const select = document.createElement('select');
  const isWritten = (value) => value?.toLowerCase() === written.toLowerCase();
  select.append(...choices.map(([value, words]) => new Option(words, value || (written && byDefault) || '')));
  if (written && byDefault) select.append(new Option('Leave the key out', ''));
  const known = [...select.options].find(({ value }) => isWritten(value));
  (known ?? select.appendChild(new Option(written, written))).selected = true;
  return select;
}
