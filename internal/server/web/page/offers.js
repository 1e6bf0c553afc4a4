// Makes a field a combobox, whose list offers names for the word at the cursor.

import { fromTemplate, setOptional, setText } from './dom.js';
import { latestOnly } from './latest.js';
import { namesFor, wordAt } from './names.js';

const questions = latestOnly(120);

// offerNames takes the parts of a field. It calls scope for the controller and program that the form has now.
export function offerNames({ field, control, offers: list, noOffers }, names, scope) {
  let offers = [];
  let active = -1;

  const currentWord = () => wordAt(control.value, control.selectionStart);

  function show(found) {
    offers = found;
    list.replaceChildren(...offers.map(createOption));
    list.hidden = offers.length === 0;
    control.setAttribute('aria-expanded', !list.hidden);
    activate(-1);
    if (list.hidden) return;
    list.scrollIntoView({ block: 'nearest' });
    control.scrollIntoView({ block: 'nearest' });
  }

  function createOption({ name, type }, i) {
    const option = fromTemplate('offer-template');
    option.root.id = `${list.id}-${i}`;
    setText(option.name, name);
    setText(option.type, type);
    option.root.addEventListener('click', () => take(name));
    return option.root;
  }

  function activate(index) {
    active = index;
    [...list.children].forEach((option, i) => option.setAttribute('aria-selected', i === active));
    control.setAttribute('aria-activedescendant', list.children[active]?.id ?? '');
    list.children[active]?.scrollIntoView({ block: 'nearest' });
  }

  function close() {
    questions.drop();
    show([]);
  }

  function ask() {
    const word = currentWord();
    activate(-1);
    if (!word) {
      close();
      return;
    }
    questions.soon({
      ask: () => namesFor(word.typed, field.offers === 'formula', names, scope()),
      show({ offers: found, reason }) {
        setOptional(noOffers, reason && `No tags can be offered: ${reason}.`);
        show(found.length === 1 && found[0].name === word.typed ? [] : found);
      },
      fail: close, // the form's own check shows the failure
    });
  }

  function take(name) {
    const word = currentWord();
    if (word) control.setRangeText(name, word.start, word.end, 'end');
    control.dispatchEvent(new Event('input', { bubbles: true }));
    if (!name.endsWith('::')) questions.drop();
    show([]);
  }

  function onKey(event) {
    const { key } = event;
    if (event.isComposing) return;
    if (key === 'ArrowDown' && event.altKey) ask();
    else if (key === 'ArrowDown' && !list.hidden) activate((active + 1) % offers.length);
    else if (key === 'ArrowUp' && !list.hidden) activate((Math.max(active, 0) + offers.length - 1) % offers.length);
    else if ((key === 'Enter' || key === 'Tab') && active >= 0) take(offers[active].name);
    else {
      if (/^(Escape|Enter|Home|End|Arrow)/.test(key)) close();
      return;
    }
    event.preventDefault();
  }

  list.id = `offers-${field.key}`;
  list.setAttribute('aria-label', `Names for ${field.words}`);
  for (const [name, value] of Object.entries({ role: 'combobox', 'aria-autocomplete': 'list', 'aria-controls': list.id, 'aria-expanded': false })) {
    control.setAttribute(name, value);
  }
  control.addEventListener('input', ask);
  control.addEventListener('keydown', onKey);
  control.addEventListener('click', close);
  control.addEventListener('blur', close);
  // A tap on the list must leave the focus in the field, or a phone would hide its keyboard.
  list.addEventListener('mousedown', (event) => event.preventDefault());
}
