// The constants in the Configuration view.

import { byId, fromTemplate, setOptional, setText, syncList } from './dom.js';
import { number } from './words.js';

const few = 8;
const step = 100;
const filter = byId('constant-filter');

let constants = [];
let most = few;
let change;

// showConstants calls onChange, unless that is false, with the name of a constant that the user picks.
export function showConstants(all, onChange) {
  [constants, change, most] = [all, onChange, few];
  filter.hidden = all.length <= few;
  if (filter.hidden) filter.value = '';
  draw();
}

function draw() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const matches = constants.filter(({ name, unit = '', description = '' }) => words.every((word) => `$${name} ${unit} ${description}`.toLowerCase().includes(word)));
  syncList(byId('constants'), matches.slice(0, most), { key: ({ name }) => name, create, update });
  const none = constants.length > 0 ? 'No constant matches.' : 'The file has no constants. They are added in the file, under constants.';
  setOptional(byId('no-constants'), matches.length === 0 && none);
  setOptional(byId('more-constants'), matches.length > most && `Show more (${number(matches.length - most)} left)`);
}

function create({ name }) {
  const row = fromTemplate('constant-template');
  setText(row.name, `$${name}`);
  row.change.setAttribute('aria-label', `Change ${name}`);
  row.change.addEventListener('click', () => change(name));
  return row;
}

function update(row, { value, unit, description }) {
  setText(row.value, value);
  setOptional(row.unit, unit);
  setOptional(row.description, description);
  row.change.hidden = !change;
}

filter.addEventListener('input', draw);
byId('more-constants').addEventListener('click', () => {
  most += step;
  draw();
});
