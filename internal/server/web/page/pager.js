// The controls under the table of mappings.

import { byId, setText } from './dom.js';
import { choices, choose } from './view.js';
import { number } from './words.js';

export const pageSize = 50;

const field = byId('page');
let pages = 1;

const current = () => Number(choices.page || 1);
export const firstRow = () => (current() - 1) * pageSize;

function turnTo(wanted) {
  const page = Math.min(Math.max(wanted, 1), pages);
  field.value = page;
  if (page !== current()) choose({ page: page === 1 ? '' : String(page) });
}

// showPager also goes to the last page if the list has become too short for the current one.
export function showPager({ mappings, matched }) {
  pages = Math.max(1, Math.ceil(matched / pageSize));
  if (current() > pages) setTimeout(() => turnTo(current()));
  byId('pager').hidden = pages === 1;
  setText(byId('range'), `${number(firstRow() + 1)} to ${number(firstRow() + mappings.length)} of ${number(matched)}`);
  setText(byId('pages'), `of ${number(pages)}`);
  field.max = pages;
  if (document.activeElement !== field) field.value = current();
  // The disabled attribute would make the button lose the focus at the last page.
  byId('previous').setAttribute('aria-disabled', current() === 1);
  byId('next').setAttribute('aria-disabled', current() >= pages);
}

byId('previous').addEventListener('click', () => turnTo(current() - 1));
byId('next').addEventListener('click', () => turnTo(current() + 1));
field.addEventListener('focus', () => field.select());
field.addEventListener('change', () => turnTo(field.value === '' ? current() : Math.round(field.valueAsNumber)));
